"""The table of papers on linear and quadratic programs: solved counts and shifted geometric means."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import table_as_dataset
from ._labels import in_order
from ._ranking import SHIFTS, means_table, ranking_axes
from ._runs import Names, Runs
from ._targets import Target

ALL_SIZES = "all"
_LIMITS = {"iterations": "stop_max_iter", "seconds": "stop_max_seconds"}


def benchmark(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tols: Sequence[float] = (1e-4, 1e-6),
    metric: str | None = None,
    pool: Names = (),
    shift: float | None = None,
    limit: float | None = None,
    sizes: Sequence[float] | None = None,
) -> xr.Dataset:
    """Count the solved instances and take shifted geometric means, for each tolerance and class of sizes.

    Every instance that all contenders ran counts, also one that nobody solved.

    Parameters
    ----------
    study, measure, by, metric, pool
        As in `summary`.
    tols : sequence of float
        Powers of ten. A run that stopped before it reached one of them is unsolved there.
    shift : float, optional
        By default 10 iterations or matvecs, or 0.01 seconds.
    limit : float, optional
        The cost charged for every unsolved run. By default it is the largest `stop.max_iter` for iterations, the
        largest `stop.max_seconds` for seconds, and where there is no such key the most that any run spent.
    sizes : sequence of float, optional
        The values of `problem_n` at which a new class begins. By default, the powers of ten.

    Returns
    -------
    xarray.Dataset
        The `mean`, the number of `instances`, and on how many of them the contender `converged`, over `tol` and
        `size_class`. The first class is "all". The attributes give the `shift` and the `limit`.

    Examples
    --------
    >>> benchmark(study, "seconds", by="method", tols=[1e-4, 1e-8], shift=10).sel(size_class="all").to_dataframe()
    """
    if not len(tols):
        raise ValueError("tols needs at least one tolerance.")
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    costs = {tol: Costs.among(runs, measure, Target(tol, metric)) for tol in tols}
    shift = SHIFTS[measure] if shift is None else shift
    limit = usual_limit(runs, measure) if limit is None else limit
    tables = [benchmark_table(runs, costs[tol], by, axes[1:], shift, limit, sizes).assign(tol=tol) for tol in costs]
    dimensions = [*axes, "size_class", "tol"]
    result = table_as_dataset(runs, pd.concat(tables), dimensions, measure=measure, metric=metric)
    return result.sel(tol=list(costs)).assign_attrs(shift=shift, limit=limit)


def benchmark_table(
    runs: Runs, costs: Costs, by: str, within: Sequence[str], shift: float, limit: float, sizes: Sequence[float] | None
) -> pd.DataFrame:
    """Return the rows of `means_table` for all sizes together, and then for each class of sizes that has runs."""
    n = runs.frame["problem_n"].groupby(runs.instances).transform("max").to_numpy(float)
    classes = {ALL_SIZES: np.ones(len(n), bool)} | _size_classes(n, sizes)
    tables = [
        means_table(runs, costs, by, within, shift, limit, counted).assign(size_class=name)
        for name, counted in classes.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    return table.assign(size_class=in_order(table["size_class"].to_numpy(object)))


def _size_classes(n: np.ndarray, sizes: Sequence[float] | None) -> dict[str, np.ndarray]:
    starts = [10.0**power for power in range(1, 16)] if sizes is None else sorted(set(sizes))
    classes = {}
    for low, high in itertools.pairwise([-math.inf, *starts, math.inf]) if starts else ():
        if (members := (low <= n) & (n < high)).any():
            first, last = (f"{np.ceil(bound):,.0f}" for bound in (low, high - 1))
            name = (
                f"up to {last}" if low == -math.inf else f"from {first}" if high == math.inf else f"{first} to {last}"
            )
            classes[name] = members
    return classes


def usual_limit(runs: Runs, measure: str) -> float:
    """Return the runs' own limit on this measure, or if some run had none, the most that any spent."""
    limits = runs.frame.reindex(columns=[_LIMITS.get(measure, "")]).iloc[:, 0].to_numpy(float)
    spent = runs.frame[measure].max()
    return float(limits.max() if np.isfinite(limits).all() else spent)
