"""The degeneration index against the true broken share of simulated axons, and on real ones after a cut."""

import argparse
from dataclasses import replace

import numpy as np
from bench import DATA
from skimage import filters, measure

import fiji_rrs
from fiji_rrs.simulate.axons import Axons, any_axons, any_picture, photograph_axons
from fiji_rrs.simulate.fields import log_uniform
from fiji_rrs.survey.degeneration.finding import find_degeneration

COVERS = (0.03, 0.1, 0.3, 0.7, 1.5)  # the axons' length times their width, over the field's area
SIDE, WIDTHS = 110, (2.0, 7.0)  # of a field, in widths of an axon; and of an axon, in px
SERIES = ("one kind of culture", "any culture", "any culture and microscope")
ROUND = 0.2  # the circularity from which the usual index takes a particle for a fragment


def simulated(cover, number, seed):
    """A field for each of `SERIES`. The broken shares are spread evenly, since extremes would flatter r."""
    rng = np.random.default_rng([seed, round(100 * cover), number])
    width = log_uniform(rng, *WIDTHS)
    axons = replace(any_axons(rng, width), cover=cover, broken=rng.random())
    plain, grown = photograph_axons(rng, (round(SIDE * width),) * 2, axons)
    fields = [(plain, grown), (any_picture(rng, grown.light, width)[0], grown)]
    fields.insert(0, photograph_axons(rng, plain.shape, Axons(width, cover, axons.broken)))
    return [(pixels, own.broken_share, len(own.inside(own.beads))) for pixels, own in fields]


def by_particles(pixels):
    """The usual index: the area of round particles over the whole area, after Otsu's threshold."""
    flat = filters.gaussian(pixels.astype(float), 1) - filters.gaussian(pixels.astype(float), 20)
    found = measure.regionprops_table(measure.label(flat > filters.threshold_otsu(flat)), None, ("area", "perimeter"))
    return found["area"][4 * np.pi * found["area"] >= ROUND * found["perimeter"] ** 2].sum() / found["area"].sum()


def scores(fields):
    rows = []
    for pixels, share, beads in fields:
        seen = find_degeneration(pixels, None, None)
        index = seen.broken / (seen.whole + seen.broken) if seen.has_axons else np.nan
        rows.append((share, index, by_particles(pixels), seen.bead_count / beads if beads else np.nan))
    share, index, usual, beads = np.array(rows).T
    known = ~np.isnan(index)
    r, usual_r = np.corrcoef([share[known], index[known], usual[known]])[0, 1:]
    error = np.abs(index - share)[known].mean()
    return f"{r:.3f} | {error:.3f} | {usual_r:.2f} | {np.nanmedian(beads):.0%} | {np.count_nonzero(~known)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fields", type=int, default=30)
    parser.add_argument("--seed", type=int, default=2, help="1 gives the fields on which the constants were chosen")
    args = parser.parse_args()
    print("cover | series | r | mean error | r of the usual index | beads counted | fields with no index")
    for cover in COVERS:
        sets = [simulated(cover, number, args.seed) for number in range(args.fields)]
        for name, fields in zip(SERIES, zip(*sets, strict=True), strict=True):
            print(cover, name, scores(fields), sep=" | ", flush=True)
    print("image | degeneration_index | beads per 100 µm")
    for path in sorted((DATA / "untraced" / "degeneration").glob("*.png")):
        summary = fiji_rrs.analyze(path, preset="axons", pixel_size=0.221).summary
        print(f"{path.stem} | {summary['degeneration_index']:.2f} | {100 * summary['bead_density']:.1f}", flush=True)


if __name__ == "__main__":
    main()
