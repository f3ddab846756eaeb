"""The description length of an image and its traces, in bits (Abdul-Karim et al. 2005, equation 7).

Coverage is the cost of the image's line evidence, given the traces. Conciseness is the cost of the traces,
as chain codes. Both forms of the measure look at the image alone, whatever settings gave the traces.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import cv2
import numpy as np
from scipy import special

from fiji_rrs.evidence.maps import FULL, Evidence, faintest, threshold
from fiji_rrs.graph.faintness import BRIGHT, QUIETEST
from fiji_rrs.graph.skeleton import thinned

CHAIN_BITS = 3.0  # for each pixel of a chain: which of its 8 neighbours comes next
SETTINGS_BITS = 96.0
MOST_CHARGED = 2.5  # settings. More share their cost of distance, or a method with many could not leave a poor start.


@dataclass(frozen=True)
class Chains:
    """Traces as the pixels that they pass through, on the evidence's grid."""

    xy: np.ndarray  # about a pixel apart
    count: int


class Measure(Protocol):
    FAR_BITS: float  # for moving one setting across its whole range, and by the square for less

    def bits(self, chains: Chains) -> np.ndarray:
        """Coverage and conciseness; and in a second row, what each is set against. Images' bits add up."""


def description_length(bits: np.ndarray, alpha: float) -> float:
    """Coverage and conciseness weighted by α, as a share of what they are set against."""
    length, whole = bits @ [alpha, 1 - alpha]
    return float(length / max(whole, 1.0))


def cost_of_change(bits: np.ndarray, measure: Measure, moves: np.ndarray) -> float:
    """The description of other settings, which have moved by these shares of their ranges.

    Without the cost of distance, a few neurites would pull the settings to extremes that suit no other image.
    """
    each = measure.FAR_BITS * min(MOST_CHARGED / max(len(moves), 1), 1)
    return float((SETTINGS_BITS + each * moves @ moves) / max(bits[1].sum(), 1.0))


class Published:
    """Frangi's vesselness, coded with an exponential density off the traces and a beta density on them."""

    FAR_BITS = 0.0
    START_BITS = 64.0  # 32 for each coordinate
    LEVELS = 256
    BETA = 0.5  # Frangi's weight against blobs
    SCALES = (0.35, 0.6, 1.0)  # σ, in typical neurite widths
    # Fitted by maximum likelihood to simulated cultures, by scripts/fit_vesselness.py.
    BACKGROUND_MEAN = 0.0105
    FOREGROUND_SHAPE = (0.526, 3.88)

    def __init__(self, evidence: Evidence) -> None:
        level = np.minimum(self.vesselness(evidence) * self.LEVELS, self.LEVELS - 1).astype(np.uint8)
        edges = np.linspace(0, 1, self.LEVELS + 1)
        rate = 1 / self.LEVELS / self.BACKGROUND_MEAN
        background = (rate * np.arange(self.LEVELS) - np.log1p(-np.exp(-rate))) / np.log(2)
        foreground = -np.log2(np.diff(special.betainc(*self.FOREGROUND_SHAPE, edges)))
        self._untraced = float(np.bincount(level.ravel(), minlength=self.LEVELS) @ background)
        self._change = (foreground - background).astype(np.float32)[level]

    @classmethod
    def vesselness(cls, evidence: Evidence) -> np.ndarray:
        contrast = evidence.levels.contrast(evidence.pixels)
        best = np.zeros_like(contrast)
        for scale in cls.SCALES:
            blurred = cv2.GaussianBlur(contrast, (0, 0), scale * evidence.width)
            xx, yy, xy = (cv2.Sobel(blurred, -1, *order) for order in ((2, 0), (0, 2), (1, 1)))
            mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
            along, across = mean + spread, np.minimum(mean - spread, np.float32(-1e-9))
            structure = along**2 + across**2
            # Frangi's c is half the largest norm of the Hessian.
            response = np.exp(-((along / across) ** 2) / (2 * cls.BETA**2)) * -np.expm1(
                -2 * structure / structure.max()
            )
            np.maximum(best, response * (mean < 0), out=best)
        return best

    def bits(self, chains: Chains) -> np.ndarray:
        pixels = _pixels(chains, self._change.shape)
        coverage = self._untraced + float(self._change.ravel()[pixels].sum())
        return np.array([[coverage, CHAIN_BITS * len(pixels) + self.START_BITS * chains.count], [self._untraced] * 2])


class Crests:
    """The same two terms on the crests of the network's evidence, as a share of describing crests and traces apart.

    Coverage is the chain code of the crests that no trace passes near, each by its chance of being a neurite.
    Conciseness is the chain code of the traces, less what the crests already tell. A faint neurite counts as much as
    a bright one, and a second trace beside the first gains nothing. No traces score badly, and a tangle worse.
    """

    FAR_BITS = 1440.0
    MOST_TRACED, EXCESS = 2.0, 0.7  # times the crests, beyond which traces are set against only this share of their own
    REACH = 3  # px
    LEAST = 0.06 * FULL  # of evidence, for a crest
    ALONG = 5.0  # px: the σ over which a crest's evidence and height are averaged
    FAINTER = 0.9  # times the default's least contrast: a crest of this height is in doubt
    STEEPNESS = 5.0

    def __init__(self, evidence: Evidence, in_soma: np.ndarray) -> None:
        centre = evidence.centre
        top = cv2.dilate(centre, np.ones((5, 5), np.uint8))
        crests = thinned((centre > self.LEAST) & (centre > 0.7 * top)) & ~in_soma
        self._places = np.nonzero(crests)
        self._chance = self._chances(evidence, crests) if crests.any() else np.zeros(0)
        y, x = np.ogrid[-self.REACH : self.REACH + 1, -self.REACH : self.REACH + 1]
        self._disk = (np.hypot(x, y) < self.REACH).astype(np.uint8)
        chances = np.zeros(centre.shape, np.float32)
        chances[self._places] = self._chance
        self._support = cv2.dilate(chances, self._disk)

    def _chances(self, evidence: Evidence, crests: np.ndarray) -> np.ndarray:
        """A half where the default sensitivity is in doubt: by the evidence, or by a line's faintness."""
        weight = cv2.GaussianBlur(crests.astype(np.float32), (0, 0), self.ALONG)[crests]
        smooth = cv2.GaussianBlur(evidence.levels.contrast(evidence.pixels), (0, 0), 0.8)
        square = np.ones((2 * round(2 * evidence.width) + 1,) * 2, np.uint8)
        sure, height = (
            cv2.GaussianBlur(values * crests, (0, 0), self.ALONG)[crests] / weight
            for values in (evidence.centre / np.float32(FULL), cv2.morphologyEx(smooth, cv2.MORPH_TOPHAT, square))
        )
        bright = float(np.quantile(height, BRIGHT, weights=sure**2, method="inverted_cdf"))
        least = max(self.FAINTER * faintest(bright, max(1, QUIETEST * bright), 0.5), 1e-6)
        by_evidence = special.logit(np.clip(sure, 0.01, 0.99)) - special.logit(threshold(0.5) / FULL)
        by_height = 2 * np.log(np.maximum(height, 1e-6) / least)
        return np.asarray(special.expit(self.STEEPNESS * np.minimum(by_evidence, by_height)))

    def bits(self, chains: Chains) -> np.ndarray:
        pixels = _pixels(chains, self._support.shape)
        drawn = np.zeros(self._support.shape, np.uint8)
        drawn.ravel()[pixels] = 1
        covered = self._chance[cv2.dilate(drawn, self._disk)[self._places] > 0].sum()
        told = min(self._support.ravel()[pixels].sum(), covered)
        crests, traces = self._chance.sum(), len(pixels) + chains.count
        against = traces - (1 - self.EXCESS) * max(traces - self.MOST_TRACED * crests, 0)
        return CHAIN_BITS * np.array([[crests - covered, traces - told], [crests, against]])


def _pixels(chains: Chains, shape: tuple[int, ...]) -> np.ndarray:
    columns, rows = np.rint(chains.xy).astype(int).T
    return np.unique(np.ravel_multi_index((rows, columns), shape, mode="clip"))
