"""The candidates for somata, and how they look."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from fiji_rrs.bricks import Bricks
from fiji_rrs.evidence.maps import FULL, Evidence
from fiji_rrs.evidence.stacks.maps import StackEvidence
from fiji_rrs.graph import surfaces
from fiji_rrs.result import Somata

GRAIN = 2  # px between two pixels whose difference shows a body's texture
RING = np.exp(2j * np.pi * np.arange(24) / 24)[:, None] * (1.4, 1.8, 2.4, 3.2)  # radii from a body's centre


@dataclass(frozen=True)
class Bodies:
    """Row 0 stands for none."""

    labels: np.ndarray
    centres: np.ndarray
    radii: np.ndarray
    light: np.ndarray  # log contrast
    chances: np.ndarray  # that each is a soma, by its looks alone
    looks: np.ndarray  # (body, feature): what tells a soma from a swelling, or from the blebs of a dead cell

    @classmethod
    def of(cls, candidates: Somata, evidence: Evidence) -> Bodies:
        if isinstance(evidence, StackEvidence):
            return cls._of_stack(candidates, evidence)
        labels, pixels, levels = candidates.labels, evidence.pixels, evidence.levels
        rows, columns = np.divmod(np.flatnonzero(labels > 0), labels.shape[1])
        numbers, count = labels[rows, columns], len(candidates.chances) + 1
        areas = np.maximum(np.bincount(numbers, minlength=count), 1)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.asarray(np.bincount(numbers, values, count) / areas)

        def contrast_at(y: np.ndarray, x: np.ndarray) -> np.ndarray:
            return levels.contrast_at(pixels, y.clip(0, labels.shape[0] - 1), x.clip(0, labels.shape[1] - 1))

        contrast, radii = contrast_at(rows, columns), np.sqrt(areas / np.pi)
        x, y, light = mean(columns), mean(rows), mean(contrast)
        dx, dy, unit = columns - x[numbers], rows - y[numbers], np.maximum(light, 1)
        xx, yy, xy = mean(dx * dx) + 0.1, mean(dy * dy) + 0.1, mean(dx * dy)
        beside = [contrast_at(rows + i, columns + j) for i, j in GRAIN * np.array([(0, 1), (0, -1), (1, 0), (-1, 0)])]
        bumps, smooth = contrast - np.mean(beside, axis=0), np.mean([contrast, *beside], axis=0)
        ring = (x + 1j * y)[:, None, None] + radii[:, None, None] * RING
        around = contrast_at(np.rint(ring.imag).astype(int), np.rint(ring.real).astype(int)) / unit[:, None, None]
        maps = [evidence.cues.soma, evidence.cues.core] if evidence.cues else []
        looks = [
            4 * np.log(4 * np.sqrt(np.maximum(xx * yy - xy**2, 1e-3)) / radii**2),  # 0 for an ellipse
            2 * np.hypot(xx - yy, 2 * xy) / (xx + yy),
            3 * np.sqrt(mean((smooth - light[numbers]) ** 2)) / unit,
            2 * np.sqrt(mean(np.abs(bumps)) / unit),
            np.log1p(mean(np.abs(bumps))) / 2,
            6 * mean(smooth * ((dx**2 + dy**2) / radii[numbers] ** 2 - 0.5)) / unit,  # below 0 for a dome
            3 * np.median(around[..., 0], axis=1),
            3 * np.median(around[..., 2], axis=1),
            2 * np.quantile(around, 0.95, axis=(1, 2)),
            *([3 * mean(each[rows // 2, columns // 2]) / FULL - 1.5 for each in maps] or [0 * light] * 2),
        ]
        chances = np.r_[0, candidates.chances]
        return cls(labels, np.c_[x, y], radii, log_light(light), chances, np.array(looks).T.clip(-3, 3))

    @classmethod
    def _of_stack(cls, candidates: Somata, evidence: StackEvidence) -> Bodies:
        """Each as it looks from above, in the projection of the slab that holds its centre."""
        assert isinstance(candidates.labels, Bricks)
        (points, numbers), centres = candidates.labels.filled, surfaces.centres(candidates.labels)
        slabs, depths = evidence.optics.slabs, evidence.to_image(centres)[:, 2]
        slab_of = np.searchsorted([slab.slices.stop - 0.5 for slab in slabs[:-1]], depths)
        radii, looks, is_due = np.ones(len(centres)), np.zeros((len(centres), 0)), np.ones(len(centres), bool)
        while is_due.any():  # a body that another hides waits for a look of its own
            is_own = is_due & (slab_of == (slab := slab_of[is_due].min()))
            flat, (x, y, _), own = (
                np.zeros(candidates.labels.shape[1:], np.uint16),
                points[is_own[numbers]].T,
                numbers[is_own[numbers]],
            )
            np.maximum.at(flat, (y, x), own)
            is_own &= np.bincount(own, flat[y, x] != own, len(centres)) == 0
            seen = cls.of(replace(candidates, labels=flat), slabs[slab].evidence)
            radii[is_own], is_due = seen.radii[is_own], is_due & ~is_own
            looks = np.where(is_own[:, None], seen.looks, looks if looks.size else 0)
        light = evidence.unfaded(evidence.light(centres), depths) / (evidence.levels.noise or 1)
        return cls(candidates.labels, centres, radii, log_light(light), seen.chances, looks)


def log_light(contrast: np.ndarray) -> np.ndarray:
    return np.asarray(np.log(np.maximum(contrast, 0) + 0.5))
