"""Dunnett's test of several conditions against one control, in blocks, which `scipy.stats.dunnett` does not take."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special

MOST_EXACT = 30  # conditions; with more, SciPy's integral is slow, and Šidák's bound is used
LEVELS = np.array([1e-3, 3e-3, 0.01, 0.03, 0.1, 0.3])  # uncorrected p-values at which that integral is taken
FAR_TAIL = 1e-7  # from where on Šidák's bound is used, since the integral is too coarse
POINTS = 20_000  # of the integral, for about 1% of a corrected p-value


@dataclass(frozen=True)
class Contrasts:
    """Each condition minus the control. The margin and the p-value are None if the scatter cannot be estimated."""

    difference: np.ndarray
    margin: np.ndarray | None = None  # half of the simultaneous interval
    p_value: np.ndarray | None = None  # corrected


def contrasts(values: np.ndarray, condition: np.ndarray, block: np.ndarray, alpha: float) -> Contrasts:
    """Least squares for value = condition + block. Both count from 0, and each block has the control, condition 0.

    The conditions are taken out first, so that a screen of thousands needs only a matrix as wide as its plates.
    """
    counts, member = np.bincount(condition), np.eye(block.max() + 1)[block][:, 1:]
    means = np.bincount(condition, values) / counts
    shares = np.zeros((len(counts), member.shape[1]))
    np.add.at(shares, condition, member / counts[condition, None])
    centred, rest = member - shares[condition], values - means[condition]
    inverse = np.linalg.inv(centred.T @ centred)
    shifts, imbalance = inverse @ centred.T @ rest, shares[1:] - shares[0]
    difference = means[1:] - means[0] - imbalance @ shifts
    freedom, squares = len(values) - len(counts) - len(shifts), float(((rest - centred @ shifts) ** 2).sum())
    if freedom < 1 or squares <= 1e-20 * (1 + values @ values):
        return Contrasts(difference)

    variance = 1 / counts[1:] + 1 / counts[0] + ((imbalance @ inverse) * imbalance).sum(axis=1)
    tests = np.full(len(LEVELS), float(len(difference)))
    if 1 < len(difference) <= MOST_EXACT:
        covariance = np.diag(1 / counts[1:]) + 1 / counts[0] + imbalance @ inverse @ imbalance.T
        tests = _independent_tests(tuple((covariance / np.sqrt(np.outer(variance, variance))).round(9).flat), freedom)

    def corrected(p: np.ndarray) -> np.ndarray:
        count = np.interp(np.log(np.maximum(p, FAR_TAIL)), np.log([FAR_TAIL, *LEVELS]), [len(difference), *tests])
        return np.asarray(-np.expm1(count * special.log1p(-p)))

    error = np.sqrt(variance * squares / freedom)
    level = optimize.brentq(lambda p: corrected(p) - alpha, 0, 0.5)
    uncorrected = 2 * special.stdtr(freedom, -np.abs(difference) / error)
    return Contrasts(difference, -special.stdtrit(freedom, level / 2) * error, corrected(uncorrected))


@lru_cache(maxsize=64)
def _independent_tests(correlations: tuple[float, ...], freedom: int) -> np.ndarray:
    """The number of independent tests that would need the same correction as these, at each of `LEVELS`."""
    from scipy.stats import multivariate_t  # slow to import

    count = round(len(correlations) ** 0.5)
    joint = multivariate_t(shape=np.reshape(correlations, (count, count)), df=freedom)
    limits = (np.full(count, -special.stdtrit(freedom, level / 2)) for level in LEVELS)
    inside = [joint.cdf(limit, lower_limit=-limit, maxpts=POINTS, random_state=0) for limit in limits]
    return np.asarray(np.clip(np.log(inside) / np.log1p(-LEVELS), 1, count))
