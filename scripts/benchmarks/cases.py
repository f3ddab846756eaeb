"""The drawn scenes of ../shared/data/cases, at other sizes, angles and brightness.

python scripts/benchmarks/cases.py [--seed N] [the start of a case's name ...]
"""

from __future__ import annotations

import argparse
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from bench import DATA, read_image

import fiji_rrs
from fiji_rrs.files.writing.swc import swc_files

CASES: dict[str, dict[str, str]] = {
    "young_growth_cones.tif": {},
    "spindle.tif": {},
    "expression_uneven.tif": {},
    "glare_12bit.tif": {},
    "dab_counterstain.png": {},
    "export_scale_bar.png": {},
    "well_wall.tif": {},
    "crossing_no_somata.tif": {},
    "one_small_cell.tif": {"method": "neurphologyj"},
    "widths.tif": {},
    "axon_from_dendrite.tif": {},
    "explant_grainy.tif": {"preset": "explant"},
}
VARIANTS = 16
SIZES, GAINS = (0.7, 3.0), (0.4, 2.5)
LENGTH, AREA = 0.07, 0.15  # the errors allowed


@dataclass(frozen=True)
class Variant:
    size: float
    degrees: float
    gain: float
    is_padded: bool  # with black, as by ImageJ's Rotate; or else with more background

    def __str__(self) -> str:
        return f"{self.size:.2f} times, {self.degrees:.0f}°, gain {self.gain:.1f}{', padded' * self.is_padded}"

    def of(self, plane: np.ndarray) -> np.ndarray:
        """Noise is added for what the gain takes away, so a dimmer variant is also a noisier one."""
        ground, noise = np.median(plane), 1.05 * np.median(np.abs(np.diff(plane.astype(float))))
        rng = np.random.default_rng(round(1000 * self.size))
        extra = rng.normal(0, noise * np.sqrt(max(1 - self.gain**2, 0)), plane.shape)
        extra[plane == plane.max()] = 0  # what is clipped has no noise
        lit = (ground + self.gain * (plane - ground) + extra).astype(np.float32)
        if self.is_padded:
            return self._moved(lit, plane.dtype)
        room = max(plane.shape) // 2
        wide = rng.normal(ground, noise * max(self.gain, 1), np.add(plane.shape, 2 * room)).astype(np.float32)
        wide[room:-room, room:-room] = lit
        return self._moved(wide, plane.dtype, plane.shape)

    def _moved(self, plane: np.ndarray, kind: np.dtype, shape: tuple[int, ...] | None = None) -> np.ndarray:
        middle = (np.array(plane.shape[::-1]) - 1) / 2
        matrix = cv2.getRotationMatrix2D(middle.tolist(), self.degrees, self.size)
        size = np.rint(np.abs(matrix[:, :2]) @ (shape or plane.shape)[::-1]).astype(int)
        matrix[:, 2] += (size - 1) / 2 - middle
        moved = cv2.warpAffine(plane, matrix, size.tolist(), flags=cv2.INTER_LINEAR)
        return np.rint(moved).clip(0, np.iinfo(kind).max).astype(kind)


def variants(name: str, seed: int) -> Iterator[Variant]:
    rng = np.random.default_rng([seed, list(CASES).index(name)])
    for number, size in enumerate(np.geomspace(*SIZES, VARIANTS)):
        degrees, gain = rng.uniform(0, 360), np.exp(rng.uniform(*np.log(GAINS)))
        if name.endswith(".png"):  # more gain would clip their 8 bits
            gain = min(gain, 1)
        if name.startswith("export"):  # lettering is upright
            degrees = 0
        yield Variant(float(size), degrees, float(gain), number % 2 == 1 or name.startswith("well"))


def analysed(name: str, variant: Variant) -> fiji_rrs.Result:
    planes = np.array([variant.of(plane) for plane in read_image(DATA / "cases" / name).channels])
    return fiji_rrs.analyze(planes[0] if len(planes) == 1 else np.dstack(planes), **CASES[name])


def faults(name: str, result: fiji_rrs.Result, truth: dict[str, Any], size: float) -> Iterator[str]:
    summary, cells = result.summary, result.cells
    if summary["soma_count"] != truth["somata"]:
        yield f"{summary['soma_count']} somata for {truth['somata']}"
        return
    if name.startswith("one_small"):
        return
    figures = [("length", summary["neurite_length"] / size, truth["length"], LENGTH)]
    figures += [
        (what, summary[f"{what}_count"], truth[key], 0) for what, key in (("root", "roots"), ("branch_point", "forks"))
    ]
    areas = sorted(cell["area"] for cell in truth["cells"])
    if not name.endswith(".png"):
        figures += [
            ("area", found / size**2, true, AREA) for found, true in zip(sorted(cells["soma_area"]), areas, strict=True)
        ]
    if "axon" in truth:
        figures.append(("axon", cells["axon_length"][0] / size, truth["axon"], LENGTH))
    if "widths" in truth:
        radii = np.loadtxt(swc_files(result)["traces.swc"].decode().splitlines())[1:, 5] / size
        figures.append(("widest", 2 * np.quantile(radii, 0.85), 10, AREA))
    for what, found, true, error in figures:
        if not abs(found - true) <= error * true:
            yield f"{what} {found:.0f} for {true:.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("starts", nargs="*", default=[""])
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    truths = json.loads((DATA / "cases" / "truth.json").read_text())
    for name in (name for name in CASES if name.startswith(tuple(given.starts))):
        found = {
            each: list(faults(name, analysed(name, each), truths[name], each.size))
            for each in variants(name, given.seed)
        }
        print(f"{name}: right in {sum(not wrong for wrong in found.values())} of {VARIANTS}")
        print("".join(f"  {each}: {', '.join(wrong)}\n" for each, wrong in found.items() if wrong), end="", flush=True)
