"""What a user can ask of tuning. It is apart from the search, so that `--help` and dialogs need not load that."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fiji_rrs.declaration import Declaration

OPTIONS = {
    "alpha": Declaration(float, False, "Tuning", "Above 0.5 favours full traces, and below it concise ones.", high=1),
    "trials": Declaration(int, False, "Tuning", "The most settings to try.", low=1, high=100_000),
    "sample": Declaration(int, False, "Tuning", "How many images of a batch to tune on.", low=1, high=1000),
    "measure": Declaration(
        str, False, "Tuning", "The form of the description length.", choices=("crests", "published")
    ),
    "search": Declaration(str, True, "Tuning", "The settings to vary, with commas between. Auto is the method's own."),
}


@dataclass(frozen=True)
class Goal:
    alpha: float = 0.5
    trials: int = 200
    sample: int = 3
    measure: str = "crests"
    search: str | None = None

    def __post_init__(self) -> None:
        for name, declared in OPTIONS.items():
            object.__setattr__(self, name, declared.checked(name, getattr(self, name)))

    @classmethod
    def among(cls, options: Mapping[str, Any]) -> Goal:
        return cls(**{name: value for name, value in options.items() if name in OPTIONS})

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.search or "").replace("-", "_").replace(",", " ").split()))
