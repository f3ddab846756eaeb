"""How often effects.csv calls a condition with no effect significant, and how often its intervals hold the truth."""

import argparse

import numpy as np

from fiji_rrs.screen.statistics import controls, effects

# Each has the conditions' true shares of the control, the plates or cultures, and the wells of a condition on a plate.
DESIGNS = {
    "3 conditions, 3 cultures": ([1, 1], 3, 0),
    "3 conditions, 3 cultures, one halved": ([1, 0.5], 3, 0),
    "12 conditions, 4 wells": ([1] * 11, 1, 4),
    "12 conditions, 4 wells, five at a twentieth": ([1] * 6 + [0.05] * 5, 1, 4),
    "6 conditions, 4 wells, one at a hundredth": ([1] * 4 + [0.01], 1, 4),
    "4 conditions, 2 wells on each of 3 plates": ([1] * 3, 3, 2),
    "41 conditions, 2 wells": ([1] * 40, 1, 2),
}
INDICES = {"3 conditions, 3 cultures": ([1, 8], 3, 0), "6 conditions, 4 wells": ([1, 1, 1, 4, 8], 1, 4)}
INDEX, INDEX_SCATTER = 0.1, 0.03  # the control's degeneration index, and its standard deviation
SCATTER, BETWEEN_BLOCKS = 0.2, 0.4  # as shares of the mean
NOISES = {
    "log-normal": lambda rng, share: share * rng.lognormal(0, SCATTER),
    "normal": lambda rng, share: share * max(rng.normal(1, SCATTER), 0),
    "counts": lambda rng, share: float(rng.poisson(share / SCATTER**2)),
}


def index(rng, share):
    """From the beta distribution, which scatters least near 0 and 1."""
    mean, size = INDEX * share, INDEX * (1 - INDEX) / INDEX_SCATTER**2 - 1
    return rng.beta(mean * size, (1 - mean) * size)


def experiment(rng, shares, blocks, wells, noise, measure="x"):
    rows = []
    for block, vigour in enumerate(
        rng.lognormal(0, BETWEEN_BLOCKS, blocks) if blocks > 1 and noise is not index else [1] * blocks
    ):
        place = {"plate": str(block), "well": ""} if wells else {"culture": str(block)}
        for number, share in enumerate([1, *shares]):
            named = {
                "treatment": str(number),
                "concentration": None,
                "concentration_unit": "",
                f"{measure}_percent": None,
            }
            named["control"] = "" if number else "negative"
            rows += [place | named | {"x": noise(rng, vigour * share)} for _ in range(wells or 1)]
    controls.add_percentages(rows, {measure: "x"})
    return list(effects.effects(rows, {measure: "x"}))


def rates(runs, shares, *design):
    rng, false, held = np.random.default_rng(0), 0, 0
    for _ in range(runs):
        found = list(zip(shares, experiment(rng, shares, *design), strict=True))
        false += any(share == 1 and row.get("p_adjusted", 1) < effects.ALPHA for share, row in found)
        held += all(r.get("percent_low", 0) <= 100 * s <= r.get("percent_high", np.inf) for s, r in found)
    return f"{false / runs:.1%}, {held / runs:.1%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    runs = parser.parse_args().runs
    print("design", *NOISES, sep=" | ")
    for name, design in DESIGNS.items():
        print(name, *(rates(runs, *design, noise) for noise in NOISES.values()), sep=" | ", flush=True)
    for name, design in INDICES.items():
        print(f"degeneration_index, {name}", rates(runs, *design, index, "degeneration_index"), sep=" | ", flush=True)


if __name__ == "__main__":
    main()
