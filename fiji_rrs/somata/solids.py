"""The somata of a stack. The chosen finder gives their footprints in each slab, and the light their depth."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from fiji_rrs.bricks import Bricks
from fiji_rrs.evidence.stacks.grid import Grid, blurred
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.evidence.stacks.optics import Slab
from fiji_rrs.geometry import values_at
from fiji_rrs.nuclei.finding import find_nuclei
from fiji_rrs.nuclei.labels import Coverage, Nuclei, mostly_in
from fiji_rrs.polylines import norms
from fiji_rrs.result import Solid, Soma, Somata
from fiji_rrs.settings import Settings
from fiji_rrs.somata.outlines import smooth_outline
from fiji_rrs.somata.regions import Window, depth, disk, regions
from fiji_rrs.somata.stage import check_count, find_somata
from fiji_rrs.work import Progress

LEAST_CHANCE = 0.6  # of a footprint. Seen from above, every tangle of neurites looks a little like a soma.
FILLED = 0.65  # the quantile of a footprint's light that stands for a slice, which a dark nucleus does not lower
EDGE = 0.5  # of a soma's light, where its surface is
DIMMEST = 0.25  # of the brightest body in a footprint, for a second one above or below it
WAIST = 0.65  # of the lesser one's light, to which it must fall between two
NECK = 0.4  # of a soma's radius: what is thinner is a neurite
SPREAD = 0.5  # likewise, by which it may reach beyond its footprint, as where another hides a part
LEAST_SHARE = 0.45  # of its footprint that a soma fills in its widest slice. A tangle of neurites fills less.
LEAST_FULLNESS = 0.68  # likewise, of the ellipsoid that fits it
DEEPEST = 3.0  # radii from its middle, at which a body must have ended, or else it is a trunk that runs along z
SAME_BODY = 0.6  # radii between the centres of two finds
MARGINS = (2, 3, 3)  # voxels, for the blur


@dataclass(frozen=True)
class _Body:
    points: np.ndarray  # (x, y, z) on the working grid
    centre: np.ndarray
    radius: float  # of its footprint
    chance: float


def find_solids(
    evidence: StackEvidence, nuclear: np.ndarray | None, coverage: Coverage, settings: Settings, progress: Progress
) -> tuple[Somata, Nuclei | None]:
    bodies, centres = list[_Body](), list[np.ndarray]()
    seen = None if nuclear is None else np.zeros(nuclear.shape[1:], np.int32)
    for done, slab in enumerate(evidence.optics.slabs):
        progress("Finding somata", done / len(evidence.optics.slabs))
        nuclei = None
        if nuclear is not None and seen is not None:
            nuclei = Nuclei(_nuclei_in(slab, nuclear, evidence, seen, centres), coverage)
        found = find_somata(replace(slab.evidence, width=evidence.width, inside=evidence.inside), nuclei, settings)
        own = evidence.from_image(np.array(centres))
        for (window, footprint), chance in zip(_footprints(found.labels), found.chances, strict=True):
            bodies += _lifted(window, footprint, chance, slab, evidence, own) if chance > LEAST_CHANCE else ()
    somata = _shared_out(_distinct(bodies, evidence.stretch), evidence)
    return somata, None if seen is None else Nuclei(seen, coverage, np.array(centres).reshape(-1, 3))


def _footprints(labels: np.ndarray) -> Iterator[tuple[Window, np.ndarray]]:
    from scipy import ndimage  # slow to import, and needed for stacks only

    return ((window, labels[window] == n) for n, window in enumerate(ndimage.find_objects(labels), 1) if window)


def _nuclei_in(
    slab: Slab, nuclear: np.ndarray, evidence: StackEvidence, seen: np.ndarray, centres: list[np.ndarray]
) -> np.ndarray:
    """Their labels in a slab's projection. Those whose middle lies in the slab are added to `seen` and `centres`."""
    grid, span = Grid(nuclear, (1, 1, 1)), slab.slices
    labels = find_nuclei(nuclear[span].max(axis=0))
    if evidence.inside is not None:
        inside = cv2.resize(evidence.inside.view(np.uint8), labels.shape[::-1], interpolation=cv2.INTER_NEAREST)
        labels = mostly_in(labels, inside.view(bool))
    for (rows, columns), mask in _footprints(labels):
        profile = grid.read((slice(0, len(nuclear)), rows, columns))[:, mask].mean(axis=1)
        y, x = np.argwhere(mask).mean(axis=0) + [rows.start, columns.start]
        for first, last, _ in _peaks(profile - profile.min(), span):
            centres.append(np.array([x, y, (first + last) / 2]))
            seen[rows, columns][mask] = len(centres)
    return labels


def _peaks(profile: np.ndarray, span: slice) -> Iterator[tuple[int, int, float]]:
    """The first and the last slice, and the light, of each body whose middle lies in `span`."""
    is_free, top = np.ones(len(profile), bool), profile[span].max(initial=0)
    for peak in np.argsort(-profile, kind="stable")[: np.count_nonzero(profile > DIMMEST * top) * (top > 0)].tolist():
        ends, light = [], profile[peak]
        for way in (-1, 1) if is_free[peak] else ():
            at = lowest = peak
            while 0 <= at + way < len(profile) and is_free[at + way] and profile[at + way] > EDGE * light:
                at += way
                if profile[lowest] < WAIST * profile[at]:
                    at = lowest
                    break
                lowest = at if profile[at] < profile[lowest] else lowest
            ends.append(at)
        if not ends:
            continue
        first, last = ends
        beside = [at for at in (first - 1, last + 1) if 0 <= at < len(profile) and not is_free[at]]
        is_slope = any(min(profile[min(at, peak) : max(at, peak) + 1]) > WAIST * light for at in beside)
        is_free[first : last + 1] = False
        if not is_slope and span.start <= (first + last) / 2 < span.stop:
            yield first, last, float(light)


def _lifted(
    window: Window, footprint: np.ndarray, chance: float, slab: Slab, evidence: StackEvidence, nuclei: np.ndarray
) -> Iterator[_Body]:
    """The bodies that stand on a footprint. `nuclei` are their centres, on the working grid."""
    grid, radius = evidence.grid, float(np.sqrt(footprint.sum() / np.pi))
    far, deepest = round(SPREAD * radius), DEEPEST * radius / evidence.stretch[2] + 3
    start, stop = (end / grid.bins[0] - 0.5 for end in (slab.slices.start, slab.slices.stop))
    low = np.maximum([int(start - deepest), window[0].start - far, window[1].start - far], 0)
    high = np.minimum([int(stop + deepest) + 2, window[0].stop + far, window[1].stop + far], grid.shape)
    box = tuple(map(slice, low, high))
    light = blurred(grid.read(box, MARGINS), 0.5, 1.0)[*(slice(margin, -margin) for margin in MARGINS)]
    middles = np.c_[np.tile((low + high)[:0:-1] / 2, (len(light), 1)), low[0] : high[0]]
    light -= evidence.background_at(middles)[:, None, None]
    own = np.zeros(light.shape[1:], bool)
    own[*(slice(span.start - corner, span.stop - corner) for span, corner in zip(window, low[1:], strict=True))] = (
        footprint
    )
    around = cv2.dilate(own.view(np.uint8), disk(far)).view(bool)
    heights = nuclei[values_at(np.pad(own, 1), nuclei[:, :2] - low[:0:-1] + 1), 2] - low[0]
    span = slice(max(int(np.ceil(start)) - low[0], 0), int(np.ceil(stop)) - low[0])
    for first, last, level in _peaks(np.quantile(light[:, own], FILLED, axis=1), span):
        if last - first > 2 * deepest or (len(heights) and not ((heights >= first - 1) & (heights <= last + 1)).any()):
            continue
        first, last = max(first - round(deepest / 4), 0), last + round(deepest / 4)
        mask = _solid_part((light[first : last + 1] > EDGE * level) & around, own, radius)
        points = np.argwhere(mask)[:, ::-1] + low[::-1] + [0, 0, first]
        if mask.sum(axis=(1, 2)).max() >= LEAST_SHARE * own.sum() and _fullness(points) > LEAST_FULLNESS:
            yield _Body(points.astype(np.int32), points.mean(axis=0), radius, chance)


def _fullness(points: np.ndarray) -> float:
    """The volume of some voxels over that of the ellipsoid with their spread."""
    spread = np.cov(points.T, bias=True) + np.eye(3) / 12
    return float(len(points) / (4 / 3 * np.pi * np.sqrt(np.linalg.det(5 * spread))))


def _solid_part(mask: np.ndarray, footprint: np.ndarray, radius: float) -> np.ndarray:
    """The piece that lies most on the footprint, with each slice's holes filled and its neurites cut off."""
    from scipy import ndimage

    solid, neck = np.zeros_like(mask), max(NECK * radius, 1.0)
    for plane, kept in zip(mask, solid, strict=True):
        for window, region in regions(plane):
            kept[window] |= region
        cores = depth(np.pad(kept, 1, "edge"))[1:-1, 1:-1] > neck
        kept &= depth(~cores) <= neck + 1 if cores.any() else False
    labels, count = ndimage.label(solid)
    return np.asarray(labels == 1 + np.bincount(labels[:, footprint].ravel(), minlength=count + 2)[1:].argmax())


def _distinct(bodies: list[_Body], stretch: np.ndarray) -> list[_Body]:
    """A soma that lies between two slabs is found in both. From the top down, as in a plane."""
    centres, kept = np.array([body.centre for body in bodies]).reshape(-1, 3) * stretch, np.zeros(len(bodies), bool)
    for i in np.argsort([-len(body.points) * body.chance for body in bodies], kind="stable"):
        kept[i] = (norms(centres[kept] - centres[i]) > SAME_BODY * bodies[i].radius).all()
    return sorted(
        (body for body, is_kept in zip(bodies, kept, strict=True) if is_kept), key=lambda b: (*b.centre[[1, 0, 2]],)
    )


def _shared_out(bodies: list[_Body], evidence: StackEvidence) -> Somata:
    """A voxel that two bodies claim goes to the nearer, for its size."""
    check_count(len(bodies))
    shape, stretch = evidence.centre.shape, evidence.stretch
    points = np.vstack([np.empty((0, 3), np.int32), *(body.points for body in bodies)])
    owners = np.repeat(np.arange(len(bodies), dtype=np.int32), [len(body.points) for body in bodies])
    away = np.concatenate([[], *(norms((body.points - body.centre) * stretch) / body.radius for body in bodies)])
    order = np.argsort(away, kind="stable")
    kept = np.sort(order[np.unique(np.ravel_multi_index(tuple(points[order].T[::-1]), shape), return_index=True)[1]])
    present, firsts, numbers = np.unique(owners[kept], return_index=True, return_inverse=True)
    x, y, z = points[kept].T
    labels = Bricks.of(shape, [((z, y, x), numbers + 1)], np.zeros((), np.uint16))
    cells = [_soma(cell, own, evidence) for cell, own in enumerate(np.split(points[kept], firsts)[1:], 1)]
    return Somata(labels, cells, np.array([bodies[i].chance for i in present]))  # type: ignore[arg-type]


def _soma(cell: int, points: np.ndarray, evidence: StackEvidence) -> Soma:
    """In the image's own voxels."""
    corner = points.min(axis=0)
    mask = np.zeros(np.ptp(points, axis=0)[::-1] + 1, bool)
    mask[*(points - corner).T[::-1]] = True
    corner = corner * evidence.grid.bins[::-1]
    room = np.subtract(evidence.pixels.shape, corner[::-1])
    mask = np.kron(mask, np.ones(evidence.grid.bins, bool))[*map(slice, room)]
    return Soma(cell, smooth_outline(mask.max(axis=0)) + corner[:2], solid=Solid(corner, mask))
