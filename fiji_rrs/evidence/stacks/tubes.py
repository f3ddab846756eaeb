"""How surely each voxel lies on the axis of a tube, from the curvature of the light at several scales.

At the scale where the light bends down most in two directions, a Newton step tells how far off the axis is. So the
ridge of the evidence is narrow and has the same height, however wide or bright a neurite is.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from fiji_rrs.bricks import Bricks, Voxels
from fiji_rrs.evidence.maps import FULL
from fiji_rrs.evidence.stacks.grid import LARGE, Box, Grid, blurred, reach
from fiji_rrs.kernels import fast_kernel
from fiji_rrs.work import Progress, in_parallel

SCALES = ((0.55, 1.0), (1.0, 1.6), (1.8, 2.7))  # σ along z and within a slice
FAVOUR = 1.8  # the power of σ by which scales are compared. With more, two neurites side by side pass for one.
HALF_SURE = 3.8  # times the noise of a curvature
GATE = 2.1  # likewise: less is no evidence at all
SPREAD = 0.6  # voxels: the σ of the evidence's ridge
ROUND = 0.6  # of the lesser curvature across. With as much along the axis too, it is a bead, which has no direction.
LEAST = 16  # of FULL: less is not kept
STRENGTH_STEPS = 16  # in a byte, per factor e
MOST_AT_ONCE, WAVE = 4, 16  # blocks, each of which takes about 45 MB
PATCH, PATCHES = 40, 4  # the noise is read in so many columns of this width, along each side
QUIET_SHARE = 0.5  # of those

CENTRE, AXIS, SCALE, STRENGTH = range(4)  # the bytes of a voxel
AXIS_SIDE = 15  # an axis is coded as a cell of a square of this side
NO_AXIS = AXIS_SIDE**2
MARGINS = tuple(reach(sigma) + 1 for sigma in (*SCALES[-1], SCALES[-1][1]))  # of a block

_SIGMAS = np.array(SCALES)[:, 1].copy()
_WEIGHTS = _SIGMAS**FAVOUR


def axes() -> np.ndarray:
    """The unit vector of each code. The square is half an octahedron, seen from above and turned by 45°."""
    u, v = (2 * part / (AXIS_SIDE - 1) - 1 for part in np.divmod(np.arange(NO_AXIS), AXIS_SIDE))
    x, y = (u + v) / 2, (u - v) / 2
    vectors = np.c_[x, y, 1 - np.abs(x) - np.abs(y)]
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def curvature_noise(grid: Grid) -> np.ndarray:
    """(scale, slice): the noise of a second difference. It is measured, since neighbouring pixels may share theirs."""
    found, (slices, *sizes) = [], grid.shape
    starts = (np.linspace(0, max(size - PATCH, 0), min(PATCHES, -(-size // PATCH))).astype(int) for size in sizes)
    for corner in product(*starts):
        patch = (slice(at, min(at + PATCH, size)) for at, size in zip(corner, sizes, strict=True))
        scales = _scales(grid.read((slice(0, slices), *patch), MARGINS))
        inner = [
            (slice(None), *(slice(None) if other == axis else slice(1, -1) for other in range(3))) for axis in range(3)
        ]
        bends = [np.abs(np.diff(scales[part], 2, axis + 1)).mean(axis=(2, 3)) for axis, part in enumerate(inner)]
        found.append(np.mean(bends, axis=0) * np.sqrt(np.pi / 2))
    return np.asarray(np.quantile(found, QUIET_SHARE, axis=0))


def find_tubes(grid: Grid, noise: np.ndarray, inside: np.ndarray | None, progress: Progress) -> Bricks:
    """`noise` is by scale and slice, and `inside` a mask of a slice. The result does not depend on the blocks."""
    boxes = list(grid.blocks())

    def look(box: Box) -> tuple[Voxels, np.ndarray]:
        part = grid.read(box, MARGINS) if inside is None or inside[box[1:]].any() else np.zeros(1)
        if np.ptp(part) <= noise[:, box[0]].min():
            return (np.empty(0, int),) * 3, np.empty((0, 4), np.uint8)
        edges = (_near_border(span, size) for span, size in zip(box[1:], grid.shape[1:], strict=True))
        values = _tubes(_scales(part), np.ascontiguousarray(noise[:, box[0]]), *edges)
        is_kept = values[..., CENTRE] >= LEAST
        found = np.flatnonzero(is_kept if inside is None else is_kept & inside[box[1:]])
        z, y, x = (at + span.start for at, span in zip(np.unravel_index(found, is_kept.shape), box, strict=True))
        return (z, y, x), values.reshape(-1, 4)[found]

    def parts() -> Iterator[tuple[Voxels, np.ndarray]]:
        for first in range(0, len(boxes), WAVE):  # so that a cancelled run leaves little work behind
            progress("Finding neurites", first / len(boxes))
            yield from in_parallel(look, boxes[first : first + WAVE], 2 if grid.pixels.nbytes > LARGE else MOST_AT_ONCE)

    return Bricks.of(grid.shape, parts(), np.zeros(4, np.uint8))


def _scales(part: np.ndarray) -> np.ndarray:
    """Blurred at each scale, and with one voxel left of its margins."""
    scales = np.empty((len(SCALES), *(np.subtract(part.shape, MARGINS) - MARGINS + 2)), np.float32)
    for scale, (deep, wide) in zip(scales, SCALES, strict=True):
        reaches = reach(deep), reach(wide), reach(wide)
        needed = (
            slice(margin - 1 - far, size - margin + 1 + far)
            for margin, far, size in zip(MARGINS, reaches, part.shape, strict=True)
        )
        scale[:] = blurred(np.ascontiguousarray(part[*needed]), deep, wide)[*(slice(far, -far) for far in reaches)]
    return scales


def _near_border(span: slice, size: int) -> np.ndarray:
    """How many times more noise there is at each place, since the mirrored stack holds the same noise twice."""
    at = np.arange(span.start, span.stop)
    return np.asarray(1 + 0.4 * np.exp(-np.minimum(at, size - 1 - at) / 2))


@fast_kernel
def _tubes(scales: np.ndarray, noise: np.ndarray, by_row: np.ndarray, by_column: np.ndarray) -> np.ndarray:
    count, deep, high, wide = scales.shape
    values = np.zeros((deep - 2, high - 2, wide - 2, 4), np.uint8)
    best, bends = np.empty(wide), np.empty(wide, np.float32)
    for z in range(1, deep - 1):
        for y in range(1, high - 1):
            best[:] = 0
            for scale in range(count):
                light, unit = scales[scale], noise[scale, z - 1] * by_row[y - 1]
                for x in range(wide - 2):  # the Laplacian, which rules out nearly every voxel at little cost
                    beside = light[z, y, x] + light[z, y, x + 2] + light[z, y - 1, x + 1] + light[z, y + 1, x + 1]
                    beside += light[z - 1, y, x + 1] + light[z + 1, y, x + 1]
                    bends[x + 1] = np.float32(6) * light[z, y, x + 1] - beside
                for x in range(1, wide - 1):
                    if bends[x] <= 2 * GATE * unit:
                        continue
                    strength, away, axis = _tube(light, x, y, z, _SIGMAS[scale])
                    if scale:  # between two neurites that pass, a coarse scale sees one, and the finest a valley
                        valley = scales[0, z - 1, y, x] + scales[0, z + 1, y, x] - 2 * scales[0, z, y, x]
                        strength -= max(valley - GATE * noise[0, z - 1], 0)
                    own = unit * by_column[x - 1]
                    merit = _WEIGHTS[scale] * (strength - GATE * own)
                    if merit > best[x]:
                        best[x], sure = merit, (strength / own - GATE) / (HALF_SURE - GATE)
                        voxel = values[z - 1, y - 1, x - 1]
                        voxel[CENTRE] = FULL * sure**2 / (1 + sure**2) * np.exp(-0.5 * away / SPREAD**2)
                        voxel[AXIS], voxel[SCALE] = axis, scale
                        voxel[STRENGTH] = min(STRENGTH_STEPS * np.log1p(merit / noise[0, z - 1]), FULL)
    return values


@fast_kernel
def _tube(light: np.ndarray, x: int, y: int, z: int, sigma: float) -> tuple[float, float, int]:
    """The curvature across the tube through a voxel, the squared distance to its axis, and that axis's code."""
    twice = 2.0 * light[z, y, x]
    xx, yy = twice - light[z, y, x - 1] - light[z, y, x + 1], twice - light[z, y - 1, x] - light[z, y + 1, x]
    zz = twice - light[z - 1, y, x] - light[z + 1, y, x]
    xy = (light[z, y - 1, x + 1] + light[z, y + 1, x - 1] - light[z, y - 1, x - 1] - light[z, y + 1, x + 1]) / 4
    xz = (light[z - 1, y, x + 1] + light[z + 1, y, x - 1] - light[z - 1, y, x - 1] - light[z + 1, y, x + 1]) / 4
    yz = (light[z - 1, y + 1, x] + light[z + 1, y - 1, x] - light[z - 1, y - 1, x] - light[z + 1, y + 1, x]) / 4

    # The eigenvalues of a symmetric 3 × 3 matrix in closed form (Smith 1961).
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    size = np.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6) + 1e-9 * mean
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    angle = np.arccos(min(max(determinant / (2 * size**3), -1.0), 1.0)) / 3
    most, least = mean + 2 * size * np.cos(angle), mean + 2 * size * np.cos(angle + 2 * np.pi / 3)
    middle = 3 * mean - most - least
    if middle <= 0:
        return 0.0, 0.0, NO_AXIS

    # Each column of the adjugate of (H - least) lies along the axis.
    a, b, c = xx - least, yy - least, zz - least
    u, v, w = b * c - yz * yz, yz * xz - xy * c, xy * yz - b * xz
    if a * c - xz * xz > max(u, a * b - xy * xy):
        u, v, w = v, a * c - xz * xz, xy * xz - a * yz
    elif a * b - xy * xy > u:
        u, v, w = w, xy * xz - a * yz, a * b - xy * xy
    norm = np.sqrt(u * u + v * v + w * w)
    u, v, w = (u / norm, v / norm, w / norm) if norm > 0 else (0.0, 0.0, 1.0)

    gx, gy = (light[z, y, x + 1] - light[z, y, x - 1]) / 2, (light[z, y + 1, x] - light[z, y - 1, x]) / 2
    gz = (light[z + 1, y, x] - light[z - 1, y, x]) / 2
    ahead = gx * u + gy * v + gz * w
    gx, gy, gz = gx - ahead * u, gy - ahead * v, gz - ahead * w
    # Within the cross-section, the inverse of H is (trace - H) / determinant.
    trace = most + middle
    dx, dy = trace * gx - xx * gx - xy * gy - xz * gz, trace * gy - xy * gx - yy * gy - yz * gz
    dz = trace * gz - xz * gx - yz * gy - zz * gz
    away = (dx * dx + dy * dy + dz * dz) / (most * middle) ** 2

    half = (AXIS_SIDE - 1) / 2 / (abs(u) + abs(v) + abs(w)) * (1 if w >= 0 else -1)
    code = int((u + v) * half + AXIS_SIDE / 2) * AXIS_SIDE + int((u - v) * half + AXIS_SIDE / 2)
    # The flank of a bead bends like a tube that points at it, but is steep along that axis.
    return 2 * most * middle / trace - abs(ahead) / sigma, away, NO_AXIS if least > ROUND * middle else code
