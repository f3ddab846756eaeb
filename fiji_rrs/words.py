"""Counts and lists, as a sentence has them."""

from collections.abc import Sequence


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as `1 soma` or `1,200 wells`."""
    return f"{count:,} {noun if count == 1 else plural or f'{noun}s'}"


def first_of(names: Sequence[str]) -> str:
    """Such as `B02`, or `B02 and 11 more`."""
    return names[0] + f" and {len(names) - 1:,} more" * (len(names) > 1)
