"""The columns of images.csv that tell how far axons have degenerated. They are blank unless that was asked for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from fiji_rrs.measures.registry import COUNT, LENGTH, RATIO, Measures

LEAST_LENGTH = 40.0  # widths of an axon; a few specks of dust in an empty field can come to less


@dataclass(frozen=True)
class Degeneration:
    """What was seen in the image itself, whatever was traced. Lengths are in px."""

    whole: float
    broken: float  # along the course that the fragments mark, with the gaps between them
    bead_count: int
    width: float  # about that of an axon
    picture: np.ndarray  # RGB

    @property
    def has_axons(self) -> bool:
        return self.whole + self.broken >= LEAST_LENGTH * self.width

    @property
    def notes(self) -> tuple[str, ...]:
        return () if self.has_axons else ("too little axon was seen, whole or broken, for a degeneration index",)


@dataclass(frozen=True)
class Damage:
    seen: Degeneration | None
    scale: float  # the tables' unit in a pixel


DAMAGE: Measures[Damage] = Measures()


@DAMAGE.measure(RATIO)
def degeneration_index(damage: Damage) -> float | None:
    """`broken_length` as a share of that and `whole_length` together, from 0 to 1. Blank with hardly any axon."""
    seen = damage.seen
    return seen.broken / (seen.whole + seen.broken) if seen and seen.has_axons else None


@DAMAGE.measure(LENGTH)
def whole_length(damage: Damage) -> float | None:
    """The length of unbroken axon, beaded or not. It is estimated without tracing, and counts each axon of a bundle."""
    return damage.seen.whole * damage.scale if damage.seen else None


@DAMAGE.measure(LENGTH)
def broken_length(damage: Damage) -> float | None:
    """The length that the broken axons had: their fragments, and the gaps between."""
    return damage.seen.broken * damage.scale if damage.seen else None


@DAMAGE.measure(COUNT)
def bead_count(damage: Damage) -> int | None:
    """Swellings on whole axons, and round fragments."""
    return damage.seen.bead_count if damage.seen else None


@DAMAGE.measure(f"1 / ({LENGTH})")
def bead_density(damage: Damage) -> float | None:
    """Beads per length of axon, whole and broken."""
    seen = damage.seen
    return seen.bead_count / (seen.whole + seen.broken) / damage.scale if seen and seen.has_axons else None
