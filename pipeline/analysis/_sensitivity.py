"""How much a contender's cost depends on one of its parameters."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs, summary_table
from ._cube import table_as_dataset
from ._labels import group_ids, in_order
from ._runs import Names, Runs, as_list, split
from ._targets import Target

FACTOR = 2.0


def sensitivity(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    against: str = "policy_ratio",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    factor: float = FACTOR,
) -> xr.Dataset:
    """Find the best value of a parameter, and the range around it in which the cost stays low.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    against : str
        The numeric parameter.
    factor : float
        Within the range, every value tried costs at most this multiple of the best.

    Returns
    -------
    xarray.Dataset
        The `best` median cost and the value `at` which it occurs. The range runs from `low` to `high`, holds `within`
        of the `tried` values, and spans `decades` powers of ten. `edges` counts the ends of the grid that it reaches,
        beyond which it may go on. If no value has a finite median, `best` is inf and `within` is 0.
    """
    if not factor >= 1:
        raise ValueError(f"factor must be at least 1, not {factor!r}.")
    runs = Runs(study, by)
    runs.require_number(against)
    if against == by:
        raise ValueError(f"by and against are both {by!r}: name what is compared in by, and its parameter in against.")
    if against in runs.shown:
        runs.frame[by] = in_order(runs.names(by, without={against: True}))
    axes = runs.axes([against, *as_list(pool)], always=[name for name in ["problem_n"] if name != against])
    medians = summary_table(runs, Costs.among(runs, measure, Target(tol, metric), positive=True), [*axes, against])
    medians = medians[medians[against].notna() & (medians["runs"] > 0)]
    if medians.empty:
        raise ValueError(f"No run has a value of {against!r}.")
    lines = [medians.iloc[rows] for rows in split(group_ids(medians, axes))]
    ranges = [robust_range(line[against].to_numpy(float), line["median"].to_numpy(), factor) for line in lines]
    table = pd.concat([line[axes][:1] for line in lines], ignore_index=True).join(pd.DataFrame(ranges))
    return table_as_dataset(runs, table, axes, measure=measure, tol=tol, metric=metric, against=against, factor=factor)


class RobustRange(NamedTuple):
    tried: int
    best: float = math.inf
    at: float = math.nan
    low: float = math.nan
    high: float = math.nan
    decades: float = math.nan
    within: int = 0
    edges: int = 0


def robust_range(values: np.ndarray, costs: np.ndarray, factor: float = FACTOR) -> RobustRange:
    """Return the unbroken range of the rising `values` that cost at most `factor` times the cheapest."""
    cheapest = int(np.argmin(costs))
    if np.isinf(costs[cheapest]):
        return RobustRange(len(values))
    costly = np.flatnonzero(costs > factor * costs[cheapest])
    first = int(costly[costly < cheapest].max(initial=-1)) + 1
    last = int(costly[costly > cheapest].min(initial=len(values))) - 1
    low, high = values[first], values[last]
    decades = math.log10(high / low) if low > 0 else math.nan
    edges = (first == 0) + (last == len(values) - 1)
    return RobustRange(len(values), costs[cheapest], values[cheapest], low, high, decades, last - first + 1, edges)
