"""Edits as plain data, and their stored form. They hold places in the image, so they outlive any one tracing."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from typing import Any

import cv2
import numpy as np

from fiji_rrs.errors import SettingsError
from fiji_rrs.image import Image

FORMAT_VERSION = 1
DECIMALS = 2  # of a pixel. An edit is rounded when it is made, so that it is the same once it has been stored.
FARTHEST = 1e7  # px, beyond any image
LIKENESS_SIDE = 12  # of the tiny picture by which an image is known again
ALIKE = 0.9  # the least correlation of two such pictures; another projection or bit depth of one image reaches it
ALIKE_IN_DETAIL = 0.7  # the same without their shading, which all the fields of one microscope share

OWN, SHARED = "own", "shared"
KINDS = {
    # The fewest places and shapes that each kind has.
    "erase": (0, 0),  # shapes: lines that are no neurites. at: somata that go with them
    "cut": (1, 0),
    "trace": (0, 1),  # shapes: the neurite. at: its soma, if it has one
    "give": (1, 0),  # at: the neurite, then its soma if it has one. shapes: a line that joins the two
    "share": (1, 0),  # the same, except that another cell's neurite may run along it
    "remove_soma": (1, 0),  # shapes: pairs of a point on one of its neurites, and one in the soma that inherits it
    "keep_soma": (1, 0),
    "outline": (0, 1),  # shapes: somata, in place of those that they cover
    "axon": (1, 0),  # shapes: its segment, from the mark inwards
    "accept": (1, 0),  # shapes: the cell's neurites. names: whether each is OWN or SHARED. length: theirs in all
    "exclude": (0, 0),  # at: somata. shapes: their outlines
    "exclude_others": (1, 0),  # at: the somata that count, with the chosen one first
    "reopen": (1, 0),
    "lines": (0, 0),  # shapes: all the ROIs that were measured in place of the tracing, with their `names`
}


def _points(values: Any = ()) -> np.ndarray:
    points = np.asarray(values, float)
    return np.round(points.reshape(-1, 3 if points.shape[-1:] == (3,) else 2), DECIMALS)


@dataclass(frozen=True, eq=False)
class Edit:
    kind: str
    at: np.ndarray = field(default_factory=_points)  # rows of (x, y), or in a stack of (x, y, z)
    shapes: tuple[np.ndarray, ...] = ()
    frees: np.ndarray = field(default_factory=_points)  # where earlier edits named an owner, which this one revokes
    names: tuple[str, ...] = ()
    length: float = 0.0  # px

    @classmethod
    def of(cls, kind: str, at: Any = (), shapes: Any = (), frees: Any = (), names: Any = (), length: float = 0) -> Edit:
        return cls(
            kind, _points(at), tuple(map(_points, shapes)), _points(frees), tuple(names), round(float(length), DECIMALS)
        )


@dataclass(frozen=True)
class Corrections:
    """An image's edits, with enough of the image to tell it from another of the same name."""

    edits: tuple[Edit, ...]
    shape: tuple[int, ...]  # with the slices first, if the edits are in three dimensions
    likeness: tuple[int, ...]

    @classmethod
    def of(cls, edits: tuple[Edit, ...], pixels: np.ndarray, slices: tuple[int, ...] = ()) -> Corrections:
        """`pixels` are a plane, or the projection of so many `slices`."""
        return cls(edits, (*slices, *pixels.shape), tuple(_likeness(pixels).tolist()))

    def fit(self, channels: np.ndarray, slices: tuple[int, ...] = ()) -> bool:
        """Whether they were made on one of these channels."""
        own = np.array(self.likeness)
        is_as_large = (*slices, *channels.shape[1:]) == self.shape
        return is_as_large and any(_are_alike(own, _likeness(channel)) for channel in channels)

    def text(self) -> str:
        """JSON, with a line for each edit."""
        head = {"format_version": FORMAT_VERSION, "shape": self.shape, "likeness": bytes(self.likeness).hex()}
        edits = ",\n".join(json.dumps(_described(edit), separators=(",", ":")) for edit in self.edits)
        return f'{json.dumps(head)[:-1]}, "edits": [\n{edits}\n]}}\n'

    @classmethod
    def from_text(cls, text: str, source: object) -> Corrections:
        """`source` names it in an error."""
        try:
            data = json.loads(text)
            if (version := data["format_version"]) == FORMAT_VERSION:
                likeness = tuple(bytes.fromhex(data["likeness"]))
                if len(likeness) != LIKENESS_SIDE**2:
                    raise ValueError("the likeness is cut short")
                shape = tuple(map(int, data["shape"]))
                return cls(tuple(_checked(edit, len(shape)) for edit in data["edits"]), shape, likeness)
        except (ValueError, TypeError, KeyError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise SettingsError(f"{source} is damaged ({cause}); mend it, or move it away to drop the edits") from None
        raise SettingsError(
            f"{source} has format {version!r}, and this fiji-rrs reads {FORMAT_VERSION}; upgrade fiji-rrs"
        )


def _described(edit: Edit) -> dict[str, Any]:
    shapes = [shape.tolist() for shape in edit.shapes]
    parts = {"kind": edit.kind, "at": edit.at.tolist(), "shapes": shapes, "frees": edit.frees.tolist()}
    return {name: value for name, value in (parts | {"names": edit.names, "length": edit.length}).items() if value}


def _checked(described: dict[str, Any], axes: int) -> Edit:
    edit = Edit.of(**described)
    if edit.kind not in KINDS:
        raise ValueError(f"no edit is called {edit.kind!r}")
    places, shapes = KINDS[edit.kind]
    is_whole = len(edit.at) >= places and len(edit.shapes) >= shapes and all(len(shape) > 1 for shape in edit.shapes)
    counts = {"lines": [len(edit.shapes)], "accept": [0, len(edit.shapes)]}.get(edit.kind, [0])
    is_named = len(edit.names) in counts and {*map(type, edit.names)} <= {str}
    parts = [part for part in (edit.at, edit.frees, *edit.shapes) if len(part)]
    is_placed = all(part.shape[1] == axes and (np.abs(part) < FARTHEST).all() for part in parts)
    if not (is_whole and is_named and is_placed) or (axes == 3 and edit.kind in ("outline", "lines")):
        raise ValueError(f"an edit of the kind {edit.kind!r} is not whole")
    return edit


def _are_alike(one: np.ndarray, other: np.ndarray) -> bool:
    if np.array_equal(one, other) or not (one.any() and other.any()):
        return np.array_equal(one, other)
    y, x = np.indices((LIKENESS_SIDE,) * 2).reshape(2, -1) / LIKENESS_SIDE - 0.5
    shading = np.polynomial.polynomial.polyvander2d(x, y, (4, 4))
    both = np.c_[one, other]
    details = both - shading @ np.linalg.lstsq(shading, both)[0]
    return bool(np.corrcoef(both.T)[0, 1] > ALIKE and np.corrcoef(details.T)[0, 1] > ALIKE_IN_DETAIL)


def _likeness(pixels: np.ndarray) -> np.ndarray:
    finite = Image(pixels[None], None).plane(1).astype(np.float32)  # filled in as the plane that was edited is
    small = cv2.resize(finite, (LIKENESS_SIDE,) * 2, interpolation=cv2.INTER_AREA)
    return np.rint(255 * (small - small.min()) / (np.ptp(small) or 1)).astype(int).ravel()
