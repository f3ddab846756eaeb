"""The four-parameter logistic curve, with a profile-likelihood interval for its IC50."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, special

from fiji_rrs.screen.plates.plate_map import NEGATIVE

FEWEST_LEVELS = 4  # concentrations, with 0 among them
FEWEST_WELLS = 6
CONFIDENCE = 0.95
SIGNIFICANCE = 0.01  # of the curve over a flat line; strict, since each treatment has many measures
HILLS = np.geomspace(0.2, 10, 48)
BEYOND = np.log(100)  # how far outside the tested concentrations the interval's ends are sought


def curves(wells: list[dict[str, Any]], columns: dict[str, str]) -> Iterator[dict[str, Any]]:
    """The negative controls of a treatment's plates count as its concentration 0."""
    treatments = defaultdict(list)
    for row in wells:
        if row["concentration"] is not None and not row["control"]:
            treatments[row["treatment"]].append(row)
    for treatment, own in sorted(treatments.items()):
        dosed = [row for row in own if row["concentration"]]
        plates = {row.get("plate") for row in own}
        controls = [row for row in wells if row["control"] == NEGATIVE and row.get("plate") in plates]
        for measure, column in columns.items() if dosed else ():
            points = [(row["concentration"], row[column]) for row in own] + [(0, row[column]) for row in controls]
            doses, values = np.array([point for point in points if point[1] is not None], float).reshape(-1, 2).T
            about = {"treatment": treatment, "measure": measure, "concentration_unit": dosed[0]["concentration_unit"]}
            yield about | {"well_count": len(values)} | fit(doses, values)


def fit(doses: np.ndarray, values: np.ndarray) -> dict[str, Any]:
    """value = bottom + (top − bottom) / (1 + (ic50 / dose)^hill), with both plateaus at 0 or more.

    `status` is `ok`, or else says why there is no fit.
    """
    if len(np.unique(doses)) < FEWEST_LEVELS or len(doses) < FEWEST_WELLS:
        return {"status": f"no fit: it takes {FEWEST_LEVELS} concentrations and {FEWEST_WELLS} wells"}
    flat = float(((values - values.mean()) ** 2).sum())
    if flat <= 1e-20 * (values**2).sum():
        return {"status": "no fit: all wells have the same value"}
    profile, freedom = _Profile(doses, values), len(values) - 4
    lowest, highest = np.log([doses[doses > 0].min(), doses.max()])
    grid = np.linspace(lowest - BEYOND, highest + BEYOND, 61)
    errors = np.array([profile.error(x) for x in grid])
    around = grid[np.clip(errors.argmin() + np.array([-1, 1]), 0, len(grid) - 1)]
    best = float(optimize.minimize_scalar(profile.error, bounds=around, method="bounded", options={"xatol": 1e-4}).x)
    error, hill, start, end = profile.best(best)
    error = max(error, 1e-10 * flat)
    p_value = float(special.fdtrc(3, freedom, max(flat - error, 0) / 3 / (error / freedom)))
    if p_value > SIGNIFICANCE:
        return {"p_value": p_value, "status": "no fit: no significant change with concentration"}
    if not lowest <= best <= highest:
        side = "below the lowest" if best < lowest else "above the highest"
        return {"p_value": p_value, "status": f"no fit: the half-way point lies {side} concentration"}

    limit = error * (1 + special.fdtri(1, freedom, CONFIDENCE) / freedom)
    if min(errors[0], errors[-1]) <= limit:
        return {"p_value": p_value, "status": "no fit: the response does not level off, so the IC50 is unbounded"}
    within = np.r_[grid[errors <= limit], best]
    low, high = (
        optimize.brentq(lambda x: profile.error(x) - limit, inner, outer, xtol=1e-4)
        for inner, outer in (
            (within.min(), grid[grid < within.min()][-1]),
            (within.max(), grid[grid > within.max()][0]),
        )
    )
    return {
        "ic50": float(np.exp(best)),
        "ic50_low": float(np.exp(low)),
        "ic50_high": float(np.exp(high)),
        "hill": hill if end > start else -hill,
        "top": max(start, end),
        "bottom": min(start, end),
        "r_squared": 1 - error / flat,
        "p_value": p_value,
        "status": "ok",
    }


class _Profile:
    """For a given IC50 and slope the curve is linear in its two plateaus, which are then solved for directly."""

    def __init__(self, doses: np.ndarray, values: np.ndarray) -> None:
        levels, level_of, self.counts = np.unique(doses, return_inverse=True, return_counts=True)
        self.means = np.bincount(level_of, values) / self.counts
        self.scatter = float(((values - self.means[level_of]) ** 2).sum())
        self.logs = np.log(levels, out=np.full(len(levels), -np.inf), where=levels > 0)

    def error(self, log_ic50: float) -> float:
        return self.best(log_ic50)[0]

    def best(self, log_ic50: float) -> tuple[float, float, float, float]:
        """The sum of squares, the slope, and the plateaus at no dose and at an endless one."""
        hills = HILLS
        for _ in range(2):
            errors, start, end = self._solved(special.expit(hills[:, None] * (self.logs - log_ic50)))
            i = int(errors.argmin())
            found = float(errors[i]) + self.scatter, float(hills[i]), float(start[i]), float(end[i])
            hills = np.linspace(hills[max(i - 1, 0)], hills[min(i + 1, len(hills) - 1)], len(hills))
        return found

    def _solved(self, effect: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        rest = 1 - effect
        a, b, c = (part @ self.counts + 1e-12 for part in (rest**2, rest * effect, effect**2))
        u, v = rest @ (self.counts * self.means), effect @ (self.counts * self.means)
        determinant = np.maximum(a * c - b * b, 1e-18)
        free_start, free_end = (c * u - b * v) / determinant, (a * v - b * u) / determinant
        start = np.where(free_start < 0, 0, np.where(free_end < 0, u / a, free_start))
        end = np.where(free_start < 0, v / c, np.maximum(free_end, 0))
        return (start[:, None] * rest + end[:, None] * effect - self.means) ** 2 @ self.counts, start, end
