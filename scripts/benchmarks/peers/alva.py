"""Time the RRS authors' package on the image and seeds in a folder. It runs in an environment of its own."""

import builtins
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np

builtins.get_ipython = lambda: SimpleNamespace(run_line_magic=lambda *_: None)  # it was exported from a notebook

from alva_machinery.markov.aChain import AlvaHmm  # noqa: E402

folder = Path(sys.argv[1])
image, seeds = np.load(folder / "image.npy"), np.load(folder / "seeds.npy").astype(int)
started = time.perf_counter()
model = AlvaHmm(image / image.max(), total_node=16, total_path=8, node_r=5, node_angle_max=np.pi / 2)
chains, reactions, *_ = model.pair_HMM_chain(seed_xx=seeds[:, 0], seed_yy=seeds[:, 1], chain_level=1.05)
seconds = time.perf_counter() - started
np.savez(folder / "answer.npz", seconds=seconds, lines=model.chain_image(chains, reactions))
