"""The exponent of cost against size."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import table_as_dataset
from ._runs import Names, Runs, as_list, check_confidence
from ._targets import Target

_NO_FIT = (np.nan,) * 4


def scaling(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    against: str = "problem_n",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    confidence: float = 0.95,
) -> xr.Dataset:
    """Fit cost = factor * n ** exponent to all distinct runs, by least squares on the logarithms.

    An unconverged run enters as "more than it spent" (Tobit regression).

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    against : str
        The numeric parameter that plays the part of n.
    confidence : float
        The level of Student's interval for the exponent.

    Returns
    -------
    xarray.Dataset
        `factor` and `exponent`, which are NaN unless runs converged at two `sizes`, and the interval from `low` to
        `high`, which needs three `converged` runs.
    """
    check_confidence(confidence)
    runs = Runs(study, by)
    runs.require_number(against)
    axes = runs.axes([against, *as_list(pool)])
    table = scaling_table(
        runs, Costs.among(runs, measure, Target(tol, metric), positive=True), axes, against, confidence
    )
    return table_as_dataset(runs, table, axes, measure=measure, tol=tol, metric=metric, against=against)


def scaling_table(
    runs: Runs, costs: Costs, axes: Sequence[str], against: str = "problem_n", confidence: float = 0.95
) -> pd.DataFrame:
    size = runs.frame[against].to_numpy(float)
    usable, solved = costs.ran & runs.distinct & (size > 0), costs.solved
    keys, members = runs.cells(axes)
    fits = []
    for rows in (rows[usable[rows]] for rows in members):
        sizes = len(set(size[rows][solved[rows]]))
        fit = _fit(np.log(size[rows]), np.log(costs.spent[rows]), solved[rows], confidence) if sizes > 1 else _NO_FIT
        fits.append((*fit, sizes, len(rows), int(solved[rows].sum())))
    return keys.join(pd.DataFrame(fits, columns=["exponent", "low", "high", "factor", "sizes", "runs", "converged"]))


def _fit(x: np.ndarray, y: np.ndarray, exact: np.ndarray, confidence: float) -> tuple[float, ...]:
    """Return the slope, its interval and exp(intercept). Where `exact` is false, y is only a lower bound."""
    from scipy.special import stdtrit

    count, centre = int(exact.sum()), x[exact].mean()
    x = x - centre
    spread = x[exact] @ x[exact]
    level, slope = y[exact].mean(), x[exact] @ y[exact] / spread
    residual = y - level - slope * x
    scatter = np.sqrt(np.mean(residual[exact] ** 2))
    variance = scatter**2 / spread
    # If the exact points lie on one line and every bound lies below it, the likelihood has no maximum.
    if not exact.all() and (scatter > 1e-8 or (residual[~exact] > 1e-8).any()):
        level, slope, variance = _censored_fit(x, y, exact, level, slope)
    half = np.nan
    if count > 2:
        half = stdtrit(count - 2, (1 + confidence) / 2) * np.sqrt(variance * count / (count - 2))
    return slope, slope - half, slope + half, np.exp(level - slope * centre)


def _censored_fit(x: np.ndarray, y: np.ndarray, exact: np.ndarray, level: float, slope: float) -> tuple[float, ...]:
    """Return the level, the slope and the slope's variance by maximum likelihood.

    Newton's method works in Olsen's (1978) parameters (level, slope, 1) / scatter, in which the problem is concave.
    """
    from scipy.special import log_ndtr

    design = np.column_stack([np.ones_like(x), x, -y])
    count = exact.sum()

    def likelihood(p: np.ndarray) -> float:
        z = design @ p
        return count * np.log(p[2]) - z[exact] @ z[exact] / 2 + log_ndtr(z[~exact]).sum() if p[2] > 0 else -np.inf

    p = np.array([level, slope, 1.0])
    for _ in range(100):
        z = design @ p
        mills = np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi)
        gradient = design.T @ np.where(exact, -z, mills) + [0, 0, count / p[2]]
        information = (design.T * np.where(exact, 1.0, mills * (z + mills))) @ design
        information[2, 2] += count / p[2] ** 2
        step = np.linalg.lstsq(information, gradient)[0]
        if gradient @ step < 1e-12:
            break
        while likelihood(p + step) < likelihood(p):
            step /= 2
        p = p + step
    sensitivity = np.array([0, 1 / p[2], -p[1] / p[2] ** 2])
    return p[0] / p[2], p[1] / p[2], sensitivity @ np.linalg.lstsq(information, sensitivity)[0]
