"""The preset explant against the truth of simulated explants: each measure as a share of its true value."""

import argparse

import numpy as np
from scipy.spatial import ConvexHull, KDTree

import fiji_rrs
from fiji_rrs.geometry import length, polygon_area, resample
from fiji_rrs.simulate.explants import any_explant, photograph_explant

SPARSE = 0.25  # of the edge, covered by the neurites that leave it


def true_measures(truth):
    halo, edge = np.vstack(truth.neurites), resample(np.vstack([truth.outline, truth.outline[:1]]), 1.0)
    return {
        "soma_area": polygon_area(truth.outline),
        "outgrowth_max_reach": KDTree(edge).query(halo)[0].max(),
        "outgrowth_area": ConvexHull(np.vstack([halo, edge])).volume - ConvexHull(edge).volume,
        "outgrowth_length": sum(map(length, truth.neurites)),
        "outgrowth_count": len(truth.neurites),
        "root_count": len(truth.neurites),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--explants", type=int, default=30)
    halos = {"sparse": [], "dense": []}
    for number in range(parser.parse_args().explants):
        rng = np.random.default_rng([1, number])
        explant = any_explant(rng)
        side = round(2.6 * (explant.radius * explant.aspect**0.5 + explant.reach))
        pixels, truth = photograph_explant(rng, (side, side), explant)
        result = fiji_rrs.analyze(pixels, preset="explant")
        cells = result.cells.sort_values("soma_area")
        row = {name: cells[name].iloc[-1] / true if len(cells) else 0 for name, true in true_measures(truth).items()}
        is_sparse = explant.neurites * explant.width < SPARSE * length(truth.outline)
        halos["sparse" if is_sparse else "dense"].append((row, len(cells) == 1, "too dense" in result.summary["notes"]))
    for kind, own in halos.items():
        rows, single, warned = zip(*own, strict=True)
        print(f"{kind}: {len(rows)} explants, {sum(single)} found as one body, {sum(warned)} noted as too dense")
        for name in rows[0]:
            low, middle, high = np.quantile([row[name] for row in rows], [0, 0.5, 1])
            print(f"  {name} | {middle:.0%} ({low:.0%} to {high:.0%})")


if __name__ == "__main__":
    main()
