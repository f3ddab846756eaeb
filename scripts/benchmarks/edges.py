"""How much is traced that is not neurite, in simulated cell lines whose edges and fibres are bright."""

from __future__ import annotations

import numpy as np
from accuracy import show
from labelled import traced
from score import Lines, score

import fiji_rrs
from fiji_rrs.simulate.kinds.cell_lines import actin
from fiji_rrs.simulate.scene import simulate
from fiji_rrs.simulate.variety import for_area

SEEDS = range(1000, 1060)


def main() -> None:
    pairs = []
    for seed in SEEDS:
        scene = simulate((512, 512), seed, for_area(actin(np.random.default_rng(seed)), 2))
        true = Lines.from_polylines([xy for _, xy in scene.culture.visible_paths()])
        pairs.append((traced(fiji_rrs.analyze(scene.pixels)), true))
    show(f"{len(pairs)} fields", score(pairs, 3))


if __name__ == "__main__":
    main()
