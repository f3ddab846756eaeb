"""Score the traces, somata and trees against ../shared, with its own scorers. Takes a few minutes."""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from bench import DATA
from labelled import Labelled, loose_ends, masked, synthetic, traced, tuned_sato
from scipy.spatial import KDTree
from score import Lines, score
from score_cells import score_image
from skimage.io import imread

import fiji_rrs
from fiji_rrs.evidence.stage import find_evidence
from fiji_rrs.files.reading.tracings import neuronj_lines
from fiji_rrs.files.writing.rois import roi_archive
from fiji_rrs.settings import Settings
from fiji_rrs.tracers.threshold import trace_threshold
from fiji_rrs.work import quietly

MICROFLUIDIC_SENSITIVITY = 0.3
TRACERS = {
    "the same with our clean-up": {"method": "threshold", "evidence": "learned"},
    "RRS": {},
    "RRS on ridge evidence": {"evidence": "ridge"},
    "NeurphologyJ, estimated settings": {"method": "neurphologyj"},
}


def free_tips(result: fiji_rrs.Result) -> np.ndarray:
    """Leaves out those that end on another trace, where a skeleton has no end either."""
    points = KDTree(np.vstack([np.empty((0, 2)), *(segment.xy for segment in result.traces)]))
    owner = np.repeat(np.arange(len(result.traces)), [len(segment.xy) for segment in result.traces])
    return result.tips[[len(set(owner[near])) <= 1 for near in points.query_ball_point(result.tips, 1.5)]]


def evaluate(images: list[Labelled], **settings: Any) -> dict[str, float]:
    pairs, breaks = [], 0
    for image in images:
        result = fiji_rrs.analyze(image.path, **settings)
        pairs.append((image.clip(traced(result)), image.lines))
        breaks += image.breaks(free_tips(result))
    return score(pairs, 3) | {"breaks": breaks}


def plain_thinning(images: list[Labelled], dark: bool) -> dict[str, float]:
    """Hysteresis and thinning of the network's evidence, at RRS's threshold, and nothing after."""
    pairs, breaks = [], 0
    for image in images:
        pixels = 255 - imread(image.path)[..., 1] if dark else imread(image.path)
        evidence = find_evidence(pixels, None, Settings(), quietly)
        thin = trace_threshold(evidence, Settings())
        lines = Lines.from_mask(thin)
        pairs.append((image.clip(Lines(evidence.to_image(lines.xy), lines.weight * evidence.step.mean())), image.lines))
        breaks += image.breaks(evidence.to_image(loose_ends(thin)))
    return score(pairs, 3) | {"breaks": breaks}


def neuronj() -> dict[str, float]:
    folder = DATA / "traced" / "neuronj"
    reference = Lines.from_polylines(neuronj_lines((folder / "neurites.ndf").read_text()))
    lines = traced(fiji_rrs.analyze(folder / "neurites_lut_applied.png"))
    distance = KDTree(lines.xy).query(reference.xy)[0]
    return {"recall": reference.length_near(lines, 3) / reference.length, "mean_distance": distance.mean()}


def cells(stem: str, **settings: Any) -> dict[str, float]:
    truth = json.loads((DATA / "synthetic" / "truth" / f"{stem}.json").read_text())
    result = fiji_rrs.analyze(DATA / "synthetic" / "images" / f"{stem}.tif", **settings)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rois.zip").write_bytes(roi_archive(result))
        figures = score_image(truth, Path(folder, "rois.zip"))
    summary = result.summary
    area = {"soma_area_ratio": summary["soma_area"] / sum(truth["soma_areas"])} if truth["somata"] else {}
    return figures | area | {name: summary[name] for name in ("soma_count", "other_cell_count")}


def show(label: str, figures: dict[str, float]) -> None:
    shown = (
        f"{k} {v:.3f}" if isinstance(v, float) else f"{k} {v}" for k, v in figures.items() if v is not None and v == v
    )
    print(f"  {label:36}", "  ".join(shown), flush=True)


def main() -> None:
    sets = {stem: synthetic(stem) for stem in ("snr8", "snr2", "snr1")} | {
        n: masked(n) for n in ("microfluidic", "retina")
    }
    for name, images in sets.items():
        print(name)
        preset = "vessels" if name == "retina" else None
        show("threshold and thin the evidence", plain_thinning(images, dark=name == "retina"))
        for label, settings in TRACERS.items():
            show(label, evaluate(images, preset=preset, **settings))
        show("Sato script, tuned for the set", tuned_sato(images, dark=name == "retina"))
        if name == "microfluidic":
            show(f"RRS, sensitivity {MICROFLUIDIC_SENSITIVITY}", evaluate(images, sensitivity=MICROFLUIDIC_SENSITIVITY))
    print("neuronj")
    show("RRS", neuronj())
    others = {"ownership": "watershed"}, {"somata": "directional-ratio"}, {"somata": "opening"}
    for settings in ({}, TRACERS["the same with our clean-up"], *others):
        print("cells", settings or "with defaults")
        for stem in ("snr8", "snr2", "snr1", "crowded", "no-somata", "with-glia"):
            show(stem, cells(stem, nuclei_channel=2 * (stem == "with-glia"), **settings))


if __name__ == "__main__":
    main()
