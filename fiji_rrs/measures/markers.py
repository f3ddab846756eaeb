"""Which segments a marker's channel shows to be axon.

A marker is read against the traced channel, since a thick neurite holds more of everything, and within each cell, since
cells differ in how much they express. It is read as a median along the tree, so that a crossing neurite leaves no mark.
"""

from __future__ import annotations

import numpy as np

from fiji_rrs.measures.forest import Forest
from fiji_rrs.measures.lineage import from_root, from_tips, highest_by

STRETCH = 8.0  # widths of a neurite: shorter than an axon's initial segment, and over twice as long as a crossing
SAMPLES = 9  # in a stretch
CLEAR = 2.0  # times the noise of one point, which the median of a stretch does not reach by chance
DIMMEST = 0.25  # of a cell's brightest stretch in the reference; dividing by less would make a marker of noise
AXON_LEVEL = 0.5  # of a cell's highest level of an axonal marker
DENDRITE_LEVEL = 0.25  # of its highest level of a dendritic one, which fades in thin branches
SECOND_AXON = 0.5  # of the first one's stained length. Less is another cell's axon that runs along a dendrite.
TWIG = 2.0  # stretches; the stain of a shorter branch says nothing about its stem
LEAST_LENGTH = 3.0  # stretches without a dendritic marker, which spines and the very tips lack too


def by_marker(forest: Forest) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Whether each segment is axon; whether the marker tells, for each row of the forest; and any notes."""
    specimen, size = forest.specimen, len(forest.specimen.somata) + 1
    is_owned, notes = forest.row < size - 1, tuple[str, ...]()
    is_axon, tells = np.zeros(len(is_owned), bool), np.zeros(size, bool)
    named = {"axon_channel": specimen.axon_marker, "dendrite_channel": specimen.dendrite_marker}
    if not is_owned.any() or all(pixels is None for pixels in named.values()):
        return is_axon, tells, notes

    stretches, shown = _Stretches(forest), {}
    for name, pixels in named.items():
        if pixels is not None:
            level, is_clear = stretches.read(forest.net_in(pixels))
            if forest.weight[is_clear & is_owned[forest.segment_of]].sum() >= stretches.length / 2:
                shown[name] = level * is_clear
            else:
                notes += (f"{name} shows nothing on the cells' neurites, so it was not used",)
    if shown:
        traced = stretches.read(forest.light)[0]
    if "axon_channel" in shown:
        levels = stretches.against(shown["axon_channel"], shown.get("dendrite_channel", traced))
        is_axon, tells = _with_marker(forest, levels >= AXON_LEVEL, stretches.length)
    if "dendrite_channel" in shown:  # it decides by itself for the cells in which an axonal marker shows no axon
        levels = stretches.against(shown["dendrite_channel"], traced)
        is_found = tells & (np.bincount(forest.row, is_axon, size) > 0)
        lacking = _without_marker(forest, levels >= DENDRITE_LEVEL, stretches.length)
        is_axon, tells = np.where(is_found[forest.row], is_axon, lacking), np.ones(size, bool)
    tells[-1] = False
    return is_axon & is_owned, tells, notes


class _Stretches:
    """About each point, a stretch of the path that leads from the root through it."""

    def __init__(self, forest: Forest) -> None:
        self.forest, self.row = forest, forest.row[forest.segment_of]
        self.length = STRETCH * float(np.median(forest.width[forest.segment_of]))
        points = np.arange(len(self.row))
        back, on = points - 1, points + 1
        back[forest.firsts] = np.where(forest.parent >= 0, forest.stops[forest.parent] - 1, forest.firsts)
        on[forest.stops - 1] = forest.stops - 1
        children = np.flatnonzero(forest.parent >= 0)
        children = children[np.argsort(from_tips(forest.parent, forest.length)[children], kind="stable")]
        on[forest.stops[forest.parent[children]] - 1] = forest.firsts[children]  # the largest is written last
        stride = max(round(self.length / (SAMPLES - 1) / max(float(forest.step.mean()), 1e-12)), 1)
        samples = [points]
        for way in (back, on):
            at = points
            for _ in range(SAMPLES // 2):
                for _ in range(stride):
                    at = way[at]
                samples.append(at)
        self.samples = np.array(samples)
        # A stretch that runs into a root or a tip would repeat that one point, which a soma's glare may light.
        self.is_whole = (back[samples[SAMPLES // 4]] != samples[SAMPLES // 4]) & (on[samples[-2]] != samples[-2])

    def read(self, net: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From each point's net light: the median of its stretch, and whether that is clear of the noise."""
        level = np.median(net[self.samples], axis=0) * self.is_whole
        noise = 1.48 * np.median(np.abs(net - net[self.samples[1]])) / np.sqrt(2)  # from the median difference
        return level, level > CLEAR * noise

    def against(self, marker: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """Their ratio, as a share of the cell's highest; NaN where there is no whole stretch."""
        size = len(self.forest.specimen.somata) + 1
        floor = DIMMEST * highest_by(self.row, reference, size)
        ratio = marker / np.maximum(reference, np.where(floor > 0, floor, 1)[self.row])
        return np.where(self.is_whole, ratio / highest_by(self.row, ratio, size, 1e-30)[self.row], np.nan)


def _with_marker(forest: Forest, is_stained: np.ndarray, stretch: float) -> tuple[np.ndarray, np.ndarray]:
    """An axon is all that lies beyond a stained stretch, since ankyrin-G marks only its start."""
    parent, row, size = forest.parent, forest.row, len(forest.specimen.somata) + 1
    stained = forest.total(forest.weight * is_stained)
    is_axon = from_root(parent, (stained >= np.minimum(stretch, forest.length) / 2).astype(float)) > 0
    # Tau is weak near the soma, so a stem is axon too if nothing but axon and twigs branch from it.
    is_rival = ~is_axon & (from_tips(parent, is_axon.astype(float)) == 0)
    is_dendrite = is_rival & (from_tips(parent, forest.length) >= TWIG * stretch)
    is_stem = ~is_rival & (from_tips(parent, is_dendrite.astype(float)) == 0)
    is_axon = from_root(parent, is_stem.astype(float)) > 0

    starts = is_axon & ~np.r_[is_axon, False][parent]
    strength = from_tips(parent, stained) * starts
    starts &= strength >= SECOND_AXON * highest_by(row, strength, size)[row]
    is_axon = from_root(parent, starts.astype(float)) > 0
    # Before a cell is polarised, Tau is in all its neurites.
    is_trunk = (parent < 0) & (from_tips(parent, forest.length) >= TWIG * stretch)
    trunks, stained_trunks = (np.bincount(row, is_trunk & own, size) for own in (True, _is_mostly(forest, stained)))
    return is_axon, (trunks < 2) | (stained_trunks < trunks)


def _is_mostly(forest: Forest, stained: np.ndarray) -> np.ndarray:
    """Whether a good part of all that branches from each segment is stained; the ends of stretches never are."""
    return np.asarray(from_tips(forest.parent, stained - forest.length / 4) > 0)


def _without_marker(forest: Forest, is_stained: np.ndarray, stretch: float) -> np.ndarray:
    """The subtrees that lack the marker over the greatest length. It may reach a little way into an axon."""
    gain = from_tips(forest.parent, forest.total(forest.weight * np.where(is_stained, -1, 1)))
    best, is_start = np.zeros(len(gain) + 1), np.zeros(len(gain), bool)
    for i in np.flatnonzero(from_tips(forest.parent, (gain >= LEAST_LENGTH * stretch).astype(float)))[::-1].tolist():
        # Each start costs a stretch, so that a stem with a little marker is not cut from its branches.
        is_start[i] = gain[i] >= LEAST_LENGTH * stretch and gain[i] - stretch >= best[i]
        best[forest.parent[i]] += gain[i] - stretch if is_start[i] else best[i]
    return np.asarray(from_root(forest.parent, is_start.astype(float)) > 0)
