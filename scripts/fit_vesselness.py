"""Fit the two densities of the published description length to simulated cultures, and print their parameters."""

from __future__ import annotations

import cv2
import numpy as np
from scipy import stats

from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.geometry import values_at
from fiji_rrs.settings import Settings
from fiji_rrs.simulate.scene import simulate
from fiji_rrs.simulate.variety import random_recipe
from fiji_rrs.tuning.description import Published
from fiji_rrs.work import quietly

CULTURES, SHAPE = 60, (384, 384)


def main() -> None:
    on, off = [], []
    for seed in range(CULTURES):
        scene = simulate(SHAPE, seed, random_recipe(np.random.default_rng(seed)))
        evidence = find_evidence(scene.pixels, None, Settings(), quietly)
        vesselness = Published.vesselness(evidence)
        xy = evidence.points_on_grid(np.vstack([np.empty((0, 2)), *(n.xy for n in scene.culture.neurites)]))
        lines = np.zeros(vesselness.shape, np.uint8)
        lines[*np.rint(xy).astype(int).T[::-1]] = 1
        on.append(values_at(vesselness, xy))
        off.append(vesselness[cv2.dilate(lines, np.ones((5, 5), np.uint8)) == 0])
    half_level = 0.5 / Published.LEVELS
    a, b, _, _ = stats.beta.fit(np.concatenate(on).clip(half_level, 1 - half_level), floc=0, fscale=1)
    print(f"BACKGROUND_MEAN = {np.concatenate(off).mean():.3g}\nFOREGROUND_SHAPE = ({a:.3g}, {b:.3g})")


if __name__ == "__main__":
    main()
