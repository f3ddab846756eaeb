"""Where a result came from: enough to trace its image again to the same lines, and the edits made since."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from fiji_rrs.editing.edits import Corrections
from fiji_rrs.image import Image
from fiji_rrs.result import Result
from fiji_rrs.survey.choice import Choice

if TYPE_CHECKING:
    from fiji_rrs.timelapse import Trail


@dataclass(frozen=True)
class Origin:
    read: Callable[[], Image]
    choice: Choice | None = None
    trail: Trail | None = None  # as the frame before left it
    file: str = ""  # the path of the image's file, if it has one
    corrections: Corrections | None = None  # None if the result has not been through an editor
    automatic: Result | None = None  # the result without them, if it is known


def described(choice: Choice | None) -> dict[str, Any] | None:
    """As JSON can hold it."""
    return asdict(choice) if choice else None


def choice_of(values: dict[str, Any] | None) -> Choice | None:
    return Choice(**{name: as_tuples(value) for name, value in values.items()}) if values else None


def as_tuples(value: Any) -> Any:
    return tuple(map(as_tuples, value)) if isinstance(value, list) else value
