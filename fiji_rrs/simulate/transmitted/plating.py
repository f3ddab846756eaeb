"""Lay cells side by side, as they settle on a dish: they touch, but do not lie across each other."""

from __future__ import annotations

from dataclasses import replace

import cv2
import numpy as np
from numpy.random import Generator

from fiji_rrs.geometry import fixed_point, window
from fiji_rrs.simulate.culture import Culture, Growth, grow

SHAPES = 24  # cells that are grown; further ones are these again, turned
TRIES = 10  # places for each cell, after which it is left out
OVERLAP = 0.16  # of a soma's area


def plate_out(rng: Generator, shape: tuple[int, int], growth: Growth) -> Culture:
    culture = grow(rng, shape, replace(growth, cells=0))
    taken = np.zeros(shape, bool)
    shapes = [grow(rng, (0, 0), replace(growth, cells=1, axons=0)) for _ in range(min(growth.cells, SHAPES))]
    for index in range(growth.cells):
        cell, angle = shapes[index % SHAPES], rng.uniform(0, 2 * np.pi)
        turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
        soma = replace(cell.somata[0], outline=cell.somata[0].outline @ turn)
        touches = bool(culture.somata) and rng.random() < growth.clumping
        for _ in range(TRIES):
            centre = rng.uniform(0, shape[::-1])
            if touches:
                other = culture.somata[-rng.integers(1, min(len(culture.somata), 4) + 1)]
                edge = other.outline[rng.integers(len(other.outline))]
                facing = soma.outline[(soma.outline @ (other.centre - edge)).argmax()]
                centre = edge - facing * rng.uniform(0.55, 0.95)
            if _settles(taken, centre + soma.outline):
                first, number = len(culture.neurites), len(culture.somata) + 1
                culture.somata.append(replace(soma, centre=centre, outline=centre + soma.outline))
                culture.neurites += [
                    replace(each, cell=number, xy=each.xy @ turn + centre, parent=each.parent + first * each.is_branch)
                    for each in cell.neurites
                ]
                break
    return culture


def _settles(taken: np.ndarray, outline: np.ndarray) -> bool:
    """Marks its place as taken, if there is room."""
    rows, columns = window(outline, taken.shape, 1)
    if not taken[rows, columns].size:
        return False
    mask = np.zeros(taken[rows, columns].shape, np.uint8)
    cv2.fillPoly(mask, [fixed_point(outline - (columns.start, rows.start))], 1, shift=4)
    if np.count_nonzero(taken[rows, columns] & mask) >= OVERLAP * mask.sum():
        return False
    taken[rows, columns] |= mask.view(bool)
    return True
