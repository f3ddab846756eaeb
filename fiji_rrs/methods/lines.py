"""What every method hands on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fiji_rrs.evidence.maps import Evidence
from fiji_rrs.graph.structure import Graph
from fiji_rrs.nuclei.labels import Nuclei
from fiji_rrs.result import Somata
from fiji_rrs.settings import Settings
from fiji_rrs.survey.stage import Stained
from fiji_rrs.work import Progress

Once = Callable[[str, Callable[[], Any]], Any]
"""Runs a named stage, or gives what it gave before. Tuning keeps what its trials leave unchanged."""


@dataclass(frozen=True)
class Extras:
    """What a method reports by itself."""

    roots_and_tips: tuple[np.ndarray, np.ndarray] | None = None  # in place of the trees'
    skeleton_pixels: int | None = None
    notes: tuple[str, ...] = ()
    levels: dict[str, float] = field(default_factory=dict)  # its settings as used, which tuning searches around
    steps: dict[str, np.ndarray] = field(default_factory=dict)
    nuclei: Nuclei | None = None  # of a stack, in place of those in its projection
    is_edited: bool = False  # set by an editor, whose edits may have left no soma to show for them
    drift: tuple[float, float] | None = None  # px, in a time-lapse
    strangeness: tuple[str, ...] = ()  # why the image is unfamiliar to the network, and what to do


@dataclass(frozen=True)
class Lines:
    evidence: Evidence
    somata: Somata
    graph: Graph
    extras: Extras = field(default_factory=Extras)
    others: tuple[Graph, ...] = ()  # further tracings, which have a say in who owns what


Method = Callable[[Stained, Settings, Progress, Once, np.ndarray | None], Lines]
"""The last argument holds points on the previous frame's traces."""
