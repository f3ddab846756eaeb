"""What the frames of a time-lapse tell each other."""

from fiji_rrs.timelapse.trail import Trail

__all__ = ["Trail"]
