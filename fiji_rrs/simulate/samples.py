"""Files to try the program on: one culture, a plate with a known IC50, and an experiment with known effects."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np
import tifffile

from fiji_rrs.simulate.camera import photograph
from fiji_rrs.simulate.culture import Culture, Growth, grow
from fiji_rrs.simulate.scene import Recipe, simulate
from fiji_rrs.simulate.stain import draw
from fiji_rrs.work import Progress, quietly

PIXEL_SIZE = 0.65  # µm
IC50, HILL, RESISTANT = 40.0, 1.5, 0.1  # nM; and the share of the outgrowth that no dose takes away
DOSES = (2.5, 5, 10, 20, 40, 80, 160, 320, 640, 1280)
GROWTH = Growth(cells=5, reach=90, branch_spacing=np.inf)

EFFECTS = {"control": 1.0, "knockdown": 0.5, "rescue": 0.9}  # each condition's outgrowth, as a share of the control's
VIGOURS = (1.0, 0.8, 0.9)  # of the cultures, each of which is split among the conditions


def write_culture(path: Path) -> Path:
    return _write(path, simulate().pixels)


def write_plate(
    folder: Path, rows: int = 4, fields: int = 2, size: int = 448, seed: int = 0, progress: Progress = quietly
) -> tuple[Path, Path]:
    """The folder, and its plate map. Column 1 has the vehicle, 2 to 11 the doses, and 12 a positive control."""
    folder.mkdir(parents=True, exist_ok=True)
    columns = [
        ("DMSO", 0.0, 1.0),
        *(("drug", dose, outgrowth(dose)) for dose in DOSES),
        ("positive control", "", RESISTANT),
    ]
    listed = ["well,treatment,concentration (nM)"]
    for row in range(rows):
        for column, (treatment, dose, share) in enumerate(columns, 1):
            progress("Simulating a plate", (len(listed) - 1) / rows / len(columns))
            well = f"{chr(ord('A') + row)}{column:02}"
            listed.append(f"{well},{treatment},{dose}")
            for field in range(1, fields + 1):
                rng = np.random.default_rng([seed, row, column, field])
                _write(folder / f"{well}_f{field}.tif", _field(rng, size, share))
    (folder / "plate-map.csv").write_text("\n".join(listed) + "\n")
    return folder, folder / "plate-map.csv"


def write_experiment(
    folder: Path, fields: int = 4, size: int = 448, seed: int = 0, progress: Progress = quietly
) -> Path:
    """A folder for each condition, with one for each culture in it."""
    for number, (condition, effect) in enumerate(EFFECTS.items()):
        for culture, vigour in enumerate(VIGOURS, 1):
            progress("Simulating an experiment", (number + (culture - 1) / len(VIGOURS)) / len(EFFECTS))
            own = folder / condition / f"culture-{culture}"
            own.mkdir(parents=True, exist_ok=True)
            for field in range(1, fields + 1):
                rng = np.random.default_rng([seed, number, culture, field])
                _write(own / f"{condition}-{culture}-field{field}.tif", _field(rng, size, effect * vigour))
    return folder


def outgrowth(dose: float) -> float:
    return float(RESISTANT + (1 - RESISTANT) / (1 + (dose / IC50) ** HILL))


def stunted(culture: Culture, share: float) -> Culture:
    """With each unbranched neurite cut to a share of what shows of it, from the soma's edge to the field's."""
    neurites = []
    for neurite in culture.neurites:
        soma = culture.somata[neurite.cell - 1]
        inside = int((np.hypot(*(neurite.xy - soma.centre).T) < soma.radius).sum())
        shown = int(np.cumprod(((neurite.xy >= 0) & (neurite.xy < culture.shape[::-1])).all(axis=1)).sum())
        kept = slice(inside + max(round(share * (shown - inside)), 1))
        neurites.append(
            replace(neurite, xy=neurite.xy[kept], width=neurite.width[kept], brightness=neurite.brightness[kept])
        )
    return replace(culture, neurites=neurites)


def _field(rng: np.random.Generator, size: int, share: float) -> np.ndarray:
    culture = stunted(grow(rng, (size, size), GROWTH, -0.2 * size), share)
    return photograph(rng, draw(rng, culture, Recipe().stain), Recipe().camera)[0]


def _write(path: Path, pixels: np.ndarray) -> Path:
    tifffile.imwrite(path, pixels, imagej=True, resolution=(1 / PIXEL_SIZE,) * 2, metadata={"unit": "um"})
    return path
