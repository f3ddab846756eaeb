"""Random views of the sheets, and how far an answer to one is from what is wanted."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator
from scipy.special import expit

from fiji_rrs.evidence.maps import ANSWERS, DIRECTIONS, FULL
from fiji_rrs.evidence.networks import LINES, SOMATA, Network
from fiji_rrs.teaching.sheets import CENTRE, CORE, SOMA, Sheet

CROP = 128  # px
LARGEST_ZOOM = 1.18
ON_LABEL, ON_MISTAKE = 0.35, 0.35  # the shares of crops that are put there
# The planes of an answer. All but the measures are log odds.
CORNERS, BODY, MEASURES, HEADINGS = slice(0, 4), slice(4, 6), [6, 8, 9], slice(10, None)
WEIGHTS = np.array([0.25] * 4 + [1.5, 1.5, 0.3, 0.4, 0.03, 0.03] + [0.7 / DIRECTIONS] * DIRECTIONS, np.float32)


@dataclass(frozen=True)
class Crop:
    contrast: np.ndarray
    wanted: np.ndarray  # (row, column, plane), from 0 to 1
    known: dict[str, np.ndarray]  # at half size

    def slope(self, answer: np.ndarray, untaught: Network, taught: tuple[str, ...]) -> np.ndarray:
        """The loss's gradient. What is not being taught is held to the untaught network's answer, and so is kept."""
        before = untaught.answer(self.contrast[None, None]).transpose(1, 2, 0)
        goal, weight = expit(before), np.ones((*answer.shape[:2], ANSWERS), np.float32)
        on_line = goal[..., CORNERS].min(axis=2, keepdims=True) ** 2
        half = cv2.resize(self.wanted, answer.shape[:2], interpolation=cv2.INTER_AREA)
        nowhere = np.zeros(answer.shape[:2], np.float32)
        if SOMATA in taught:
            goal[..., BODY], weight[..., BODY] = half[..., [SOMA, CORE]], self.known.get(SOMATA, nowhere)[..., None]
            goal[..., CORNERS] *= 1 - half[..., SOMA, None]
        if LINES in taught:
            centre = self.wanted[..., CENTRE]
            goal[..., CORNERS] = centre.reshape(CROP // 2, 2, CROP // 2, 2).swapaxes(1, 2).reshape(*half.shape[:2], 4)
            goal[..., HEADINGS] = _headings(centre)
            weight[..., CORNERS] = weight[..., HEADINGS] = self.known.get(LINES, nowhere)[..., None]
        slope = expit(answer) - goal
        slope[..., MEASURES] = np.clip(answer - before, -1, 1)[..., MEASURES] * on_line
        return np.asarray(slope * weight * (WEIGHTS / nowhere.size))


class Cropper:
    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets = [sheet for sheet in sheets if any(mask.any() for mask in sheet.known.values())]
        self.places = [_places(sheet) for sheet in self.sheets]
        sizes = np.sqrt([len(anywhere) for *_, anywhere in self.places])
        self.shares = sizes / sizes.sum()

    def crop(self, rng: Generator) -> Crop:
        index = rng.choice(len(self.sheets), p=self.shares)
        sheet, places = self.sheets[index], self.places[index]
        among = places[rng.choice(3, p=(ON_LABEL, ON_MISTAKE, 1 - ON_LABEL - ON_MISTAKE))]
        among = among if len(among) else places[-1]
        linear, is_plain = rng.permutation(np.eye(2)) * rng.choice([-1, 1], 2), rng.random() < 0.4
        if not is_plain:
            turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 90), LARGEST_ZOOM ** rng.uniform(-1, 1))
            linear = linear @ turn[:, :2]
        size = np.array(sheet.contrast.shape[::-1])
        inset = np.minimum(0.4 * CROP, size / 2)
        middle = np.clip(among[rng.integers(len(among))] + rng.uniform(-0.3, 0.3, 2) * CROP, inset, size - inset)
        pose = np.c_[linear, np.rint(middle - linear @ np.full(2, (CROP - 1) / 2))]

        def posed(plane: np.ndarray, how: int = cv2.INTER_LINEAR) -> np.ndarray:
            return cv2.warpAffine(plane, pose, (CROP, CROP), flags=how | cv2.WARP_INVERSE_MAP).astype(np.float32)

        contrast = posed(sheet.contrast, cv2.INTER_NEAREST if is_plain else cv2.INTER_CUBIC)
        contrast += rng.uniform(0, 0.6) * rng.standard_normal(contrast.shape, np.float32)
        known = {kind: posed(mask.view(np.uint8), cv2.INTER_NEAREST)[::2, ::2] for kind, mask in sheet.known.items()}
        return Crop(np.arcsinh(contrast * np.float32(rng.lognormal(0, 0.3))), posed(sheet.wanted) / FULL, known)


def _places(sheet: Sheet) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The (x, y) of labels, of mistakes, and of all that is known."""
    known = np.logical_or.reduce(list(sheet.known.values()))
    marks = np.logical_or.reduce([sheet.marks(kind) for kind in sheet.known])
    wrong = sheet.wrong[known[sheet.wrong[:, 1], sheet.wrong[:, 0]]]
    anywhere = np.argwhere(cv2.dilate(known.view(np.uint8), np.ones((8, 8), np.uint8))[::8, ::8])
    return np.argwhere(marks)[:, ::-1], wrong, 8 * anywhere[:, ::-1]


def _headings(centre: np.ndarray) -> np.ndarray:
    """At half size, how surely a line runs in each direction. It runs across its slopes, or any way at a crossing."""
    dx, dy = (cv2.Sobel(centre, -1, *order) for order in ((1, 0), (0, 1)))
    planes = np.dstack([dy * dy - dx * dx, -2 * dx * dy, dx * dx + dy * dy])
    cosine, sine, total = cv2.split(cv2.GaussianBlur(cv2.pyrDown(planes), (0, 0), 0.7))
    place = np.arctan2(sine, cosine)[..., None] * np.float32(DIRECTIONS / 2 / np.pi)
    apart = np.abs((place - np.arange(DIRECTIONS, dtype=np.float32) + DIRECTIONS / 2) % DIRECTIONS - DIRECTIONS / 2)
    crossing = np.clip(1.2 - 2 * np.hypot(cosine, sine) / (total + 1e-6), 0, 0.6)[..., None]
    near = cv2.resize(np.sqrt(centre), cosine.shape, interpolation=cv2.INTER_AREA)[..., None]
    return np.asarray(near * np.maximum(np.clip(2 - 2 * apart, 0, 1), crossing))
