"""The Fiji door. `register` is its public interface; Java is not touched until that is called."""

from fiji_rrs.fiji.plugin import register

__all__ = ["register"]
