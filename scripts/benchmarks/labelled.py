"""The labelled images of ../shared, and the scores of a method on them."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
from bench import DATA, sato_ridges, sato_skeleton
from scipy import ndimage
from scipy.spatial import KDTree
from score import Lines, score
from skimage.io import imread
from skimage.morphology import remove_small_objects, skeletonize

import fiji_rrs


class Labelled:
    """An image with reference lines, and the places where those end."""

    def __init__(self, path: Path, lines: Lines, ends: np.ndarray, fov: np.ndarray | None = None) -> None:
        self.path, self.ends, self.fov = path, ends.reshape(-1, 2), fov
        self.lines = self.clip(lines)

    def clip(self, lines: Lines) -> Lines:
        return lines if self.fov is None else lines.inside(self.fov)

    def breaks(self, tips: np.ndarray) -> int:
        """Traced ends that lie on a reference line, over 8 px from where any of those ends."""
        on_line = KDTree(self.lines.xy).query(tips)[0] <= 3
        return int((on_line & (KDTree(self.ends).query(tips)[0] > 8)).sum())


def loose_ends(thin: np.ndarray) -> np.ndarray:
    return np.argwhere(thin & (ndimage.convolve(thin * 1, np.ones((3, 3), int), mode="constant") == 2))[:, ::-1]


def synthetic(stem: str) -> list[Labelled]:
    truth = json.loads((DATA / "synthetic" / "truth" / f"{stem}.json").read_text())
    lines = Lines.from_polylines(np.array(path["xy"]) for path in truth["paths"])
    return [Labelled(DATA / "synthetic" / "images" / f"{stem}.tif", lines, np.array(truth["tips"]))]


def masked(name: str) -> list[Labelled]:
    folder, images = DATA / "traced" / name, []
    for path in sorted((folder / "masks").iterdir()):
        ends = loose_ends(skeletonize(imread(path) > 0))
        fov = imread(folder / "fov" / path.name) if (folder / "fov").is_dir() else None
        images.append(Labelled(folder / "images" / path.name, Lines.from_mask(imread(path)), ends, fov))
    return images


def traced(result: fiji_rrs.Result) -> Lines:
    return Lines.from_polylines(segment.xy for segment in result.traces)


def tuned_sato(images: list[Labelled], dark: bool) -> dict[str, float]:
    """With the best of a range of thresholds for the set, and specks removed."""
    ridges = [sato_ridges(-1.0 * imread(image.path)[..., 1] if dark else imread(image.path)) for image in images]
    pooled = np.concatenate([ridge[::4, ::4].ravel() for ridge in ridges])
    tried = []
    for low in np.quantile(pooled, [0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.98, 0.99]):
        for factor in (1.3, 2):
            thin = (
                remove_small_objects(sato_skeleton(r, low, factor * low), max_size=15, connectivity=2) for r in ridges
            )
            tried.append(score([(i.clip(Lines.from_mask(t)), i.lines) for i, t in zip(images, thin, strict=True)], 3))
    return max(tried, key=lambda figures: figures["f1"])
