"""Simulated cultures, traced as a user's would be, with the truth for their graphs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from graph_truth import Truth, truth_of
from numpy.random import Generator

from fiji_rrs.arbors.bodies import Bodies
from fiji_rrs.arbors.features import Features, describe
from fiji_rrs.arbors.judging import with_guesses
from fiji_rrs.arbors.links import Links
from fiji_rrs.geometry import values_at
from fiji_rrs.graph.structure import TRACED
from fiji_rrs.image import Image
from fiji_rrs.methods.lines import Lines
from fiji_rrs.methods.stage import find_lines
from fiji_rrs.settings import Settings
from fiji_rrs.simulate import variety
from fiji_rrs.simulate.culture import Culture
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.simulate.kinds.cell_lines import actin
from fiji_rrs.simulate.kinds.cultures import co_culture, dendritic, mature, striated, transfected, young
from fiji_rrs.simulate.kinds.imaging import confocal, drawn, faint, magnified, punctate, vessels
from fiji_rrs.simulate.kinds.ordinary import widefield
from fiji_rrs.simulate.scene import Recipe, Scene, simulate
from fiji_rrs.survey.stage import survey

FIELDS, WIDE_FIELD = (512, 640, 640), 768  # the smallest can get several looks, which are slow
MOST_EDGES = 2000


@dataclass(frozen=True)
class Example:
    kind: str
    given: Features
    links: Links
    is_guess: np.ndarray  # by edge
    truth: Truth


def neighbours(rng: Generator) -> Recipe:
    """Ordinary cells, close enough for their arbors to cross many times."""
    base = widefield(rng, log_uniform(rng, 2, 4))
    growth = replace(
        base.growth,
        cells=int(rng.integers(2, 5)),
        soma_radius=base.growth.width * rng.uniform(3.5, 6),
        roots=rng.uniform(2.5, 5),
        reach=rng.uniform(100, 240),
        branch_spacing=log_uniform(rng, 80, 300),
        expression=base.growth.expression / 2,
        axons=int(rng.integers(0, 3)),
        twigs=0,
    )
    if rng.random() < 0.5:
        growth = replace(
            growth, wiggle=0.05, kinks=0, following=0, spread=rng.uniform(0.1, 0.35), stubs=0, clumping=0.1
        )
        growth = replace(growth, splay=0, drift=0)
    return replace(base, growth=growth, clutter=replace(base.clutter, flat_cells=0))


def sprawling(rng: Generator) -> Recipe:
    """A few cells whose spiny, much branched axons fill a large field, and pass each other's somata."""
    base = transfected(rng)
    growth = replace(
        base.growth,
        cells=int(rng.choice([1, 2, 2, 3, 3, 4])),
        soma_radius=base.growth.width * rng.uniform(3.2, 5.5),
        soma_brightness=log_uniform(rng, 3, 18),
        expression=rng.uniform(0.1, 0.7),
        reach=(reach := rng.uniform(110, 210)),
        dendrite_reach=log_uniform(rng, 25, reach) / reach,
        axon_reach=rng.uniform(1, 1.8),
        branch_spacing=log_uniform(rng, 70, 220),
        twigs=rng.uniform(0, 0.025),
        spread=rng.uniform(0.1, 0.45),
        axons=int(rng.random() < 0.35),
        clumping=0.1,
    )
    clutter = replace(base.clutter, walls=0, halos=0, size=min(base.clutter.size, 4))
    return replace(base, growth=growth, clutter=clutter, margin=-80)


def arborising(rng: Generator) -> Recipe:
    """One clear cell, whose axon has a few long branches that are nearly as strong as their stem."""
    base = sprawling(rng)
    growth = replace(
        base.growth,
        cells=1,
        reach=(reach := rng.uniform(130, 210)),
        dendrite_reach=log_uniform(rng, 25, 110) / reach,
        axon_reach=rng.uniform(1.8, 4),
        branch_spacing=log_uniform(rng, 130, 300),
        spread=rng.uniform(0.03, 0.3),
        expression=0,
        drift=rng.uniform(0.05, 0.4),
        splay=rng.uniform(0.5, 1),
        wiggle=rng.uniform(0.05, 0.3),
        axons=int(rng.random() < 0.12),
    )
    stain = replace(base.stain, beads=base.stain.beads / 3, swellings=base.stain.swellings / 3)
    camera = replace(base.camera, snr=log_uniform(rng, 10, 60), shading=0)
    return replace(base, growth=growth, stain=stain, camera=camera)


def from_outside(kind: Callable[[Generator], Recipe], rng: Generator) -> Recipe:
    """Half of the somata lie beyond the border, and no cell in the field may claim the arbors that they send in."""
    return replace(kind(rng), margin=160)


KINDS = {
    arborising: 0.175,
    sprawling: 0.165,
    neighbours: 0.13,
    dendritic: 0.12,
    confocal: 0.045,
    mature: 0.02,
    transfected: 0.03,
    young: 0.02,
    drawn: 0.025,
    punctate: 0.07,
    striated: 0.06,
    magnified: 0.015,
    faint: 0.025,
    vessels: 0.015,
    co_culture: 0.015,
    actin: 0.015,
}
MIXED = {arborising: 1.0, sprawling: 0.7, dendritic: 0.7, confocal: 0.7, transfected: 0.7}  # the share of two in one
WIDE = (arborising, sprawling)
OUTSIDE = 0.5  # the share of those whose second culture lies partly outside
KINDS[variety.random_recipe] = 1 - sum(KINDS.values())


def random_scene(rng: Generator) -> tuple[str, Scene]:
    kind = list(KINDS)[rng.choice(len(KINDS), p=list(KINDS.values()))]
    side = WIDE_FIELD if kind in WIDE else int(rng.choice(FIELDS))
    if rng.random() < MIXED.get(kind, 0):
        second = partial(from_outside, kind) if kind in WIDE and rng.random() < OUTSIDE else kind
        return f"mixed {kind.__name__}", mixed(rng, *(_scene(rng, each, side, 0.6) for each in (kind, second)))
    return kind.__name__, _scene(rng, kind, side, 1)


def mixed(rng: Generator, one: Scene, other: Scene) -> Scene:
    """Two cultures in one field, whose cells differ in calibre, habit and stain as those of two types do."""
    first, second = one.culture, other.culture
    cells, neurites = len(first.somata), len(first.neurites)
    added = [
        replace(each, cell=each.cell and each.cell + cells, parent=each.parent + neurites * each.is_branch)
        for each in second.neurites
    ]
    culture = Culture(first.shape, first.somata + second.somata, first.neurites + added)
    return Scene(_in_neurites(one) + rng.lognormal(0, 0.3) * _in_neurites(other), culture, one.shown)


def _in_neurites(scene: Scene) -> np.ndarray:
    """The light, in units of its neurites'."""
    light = scene.pixels.astype(np.float32) - np.median(scene.pixels)
    on_lines = values_at(light, np.vstack([[[0.0, 0.0]], *(xy for _, xy in scene.culture.visible_paths())]))
    return light / max(np.quantile(on_lines, 0.75), 0.3 * light.std(), 1e-6)


def _scene(rng: Generator, kind: Callable[[Generator], Recipe], side: int, density: float) -> Scene:
    is_wide = side == WIDE_FIELD
    recipe = variety.for_area(kind(rng), density * (1 if is_wide else rng.uniform(1, 3) * (side / 512) ** 2))
    recipe = replace(recipe, growth=replace(recipe.growth, entering=0.9), camera=replace(recipe.camera, padding=0))
    if rng.random() < 0.6:  # most stains that are used to measure cells show few neurites from far away
        recipe = replace(
            recipe, growth=replace(recipe.growth, axons=recipe.growth.axons // 3 if recipe.growth.cells else 6)
        )
    if rng.random() < 0.3 and not is_wide:  # a part of a larger culture, into which other cells' arbors reach
        recipe = replace(recipe, margin=110, growth=replace(recipe.growth, cells=round(1.6 * recipe.growth.cells)))
    return simulate((side, side), int(rng.integers(2**62)), recipe)


@dataclass(frozen=True)
class Traced:
    """A scene as far as its graph. This is the slow part, and does not depend on the model's features."""

    kind: str
    culture: Culture
    lines: Lines


def traced(seed: int) -> Traced | None:
    rng = np.random.default_rng([7, seed])
    kind, scene = random_scene(rng)
    if not scene.culture.neurites:
        return None
    settings = Settings(polarity="bright", sensitivity=0.5 if rng.random() < 0.7 else rng.uniform(0.3, 0.75))
    found = find_lines(survey(Image(scene.pixels[None]), settings), settings)
    evidence = found.evidence
    if rng.random() < 0.08:  # as NeurphologyJ and the classical evidence give it
        evidence = replace(evidence, cues=None, centre=(evidence.centre > 30) * np.uint8(rng.uniform(100, 255)))
    return Traced(kind, scene.culture, replace(found, evidence=evidence)) if 0 < len(found.graph) < MOST_EDGES else None


def example(scene: Traced) -> Example:
    evidence = scene.lines.evidence
    bodies = Bodies.of(scene.lines.somata, evidence)
    graph = with_guesses(scene.lines.graph, bodies.labels)
    given, links = describe(graph, bodies, evidence)
    truth = truth_of(scene.culture, graph, links, given.soma_of, bodies, evidence)
    return Example(scene.kind, given, links, graph.kinds != TRACED, truth)
