"""Contenders compared over many instances: performance and data profiles, shifted geometric means and a ranking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import table_as_dataset, unfold, with_attributes
from ._labels import group_ids
from ._runs import Names, Runs, as_list
from ._targets import Target
from ._versions import VERSIONS

PENALTY = 2.0
SHIFTS = {"iterations": 10.0, "matvecs": 10.0, "seconds": 0.01, "wall_seconds": 0.01}


def profile(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    ratios: Sequence[float] | None = None,
) -> xr.Dataset:
    """Return performance profiles (Dolan and Moré 2002). All problems, sizes and seeds count as instances.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    ratios : sequence of float, optional
        Where to evaluate the profiles. By default, at every ratio at which a share changes.

    Returns
    -------
    xarray.Dataset
        The `share` of instances solved within `ratio` times the best cost. It is a share of the `instances` that the
        contender ran against at least one rival, including those that nobody solved.
    """
    runs = Runs(study, by)
    behind = ratios_to_best(runs, Costs.among(runs, measure, Target(tol, metric), positive=True))
    grid = np.unique(np.append(behind[np.isfinite(behind)], 1.0)) if ratios is None else np.asarray(ratios, float)
    return _shares_within(runs, pool, behind, "ratio", grid, measure=measure, tol=tol, metric=metric)


def data_profile(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    budgets: Sequence[float] | None = None,
) -> xr.Dataset:
    """Return data profiles (Moré and Wild 2009).

    The budget is not divided by the size, since an iteration and a matvec already grow with it.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    budgets : sequence of float, optional
        Where to evaluate the profiles. By default, at every cost at which a share changes.

    Returns
    -------
    xarray.Dataset
        The `share` of instances solved at a cost of at most `budget`. The `instances` are those of `profile`.
    """
    runs = Runs(study, by)
    needed = contested(runs, Costs.among(runs, measure, Target(tol, metric))).value
    grid = np.unique(needed[np.isfinite(needed)]) if budgets is None else np.asarray(budgets, float)
    return _shares_within(runs, pool, needed, "budget", grid, measure=measure, tol=tol, metric=metric)


def _shares_within(
    runs: Runs, pool: Names, values: np.ndarray, dim: str, grid: np.ndarray, **attrs: object
) -> xr.Dataset:
    axes = ranking_axes(runs, pool)
    keys, members = runs.cells(axes)
    variables = {
        "share": ((dim,), np.array([shares(values[rows], grid) for rows in members])),
        "instances": ((), np.array([np.count_nonzero(~np.isnan(values[rows])) for rows in members])),
    }
    return with_attributes(unfold(keys, variables).assign_coords({dim: grid}), runs, axes, **attrs)


def shifted_geometric_mean(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
    shift: float | None = None,
    limit: float | None = None,
) -> xr.Dataset:
    """Return exp(mean(log(cost + shift))) - shift over the instances that every contender ran.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.
    shift : float, optional
        By default 10 iterations or matvecs, or 0.01 seconds.
    limit : float, optional
        The cost charged for every unconverged run. By default such a run is charged twice the most that any run spent
        on its instance, and instances that nobody solved are left out.

    Returns
    -------
    xarray.Dataset
        The `mean`, the number of `instances`, and on how many of them the contender `converged`.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    costs = Costs.among(runs, measure, Target(tol, metric))
    shift = SHIFTS[measure] if shift is None else shift
    table = means_table(runs, costs, by, axes[1:], shift, limit)
    return table_as_dataset(runs, table, axes, measure=measure, tol=tol, metric=metric, shift=shift)


def ranking(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
) -> xr.Dataset:
    """Rank the contenders by the share of their instances that they solved, and then by their slowdown.

    Parameters
    ----------
    study, measure, by, tol, metric, pool
        As in `summary`.

    Returns
    -------
    xarray.Dataset
        `rank` is NaN for a contender that ran fewer than half as many `instances` as another. `slowdown` is the
        geometric mean of the cost divided by the best on the same instance, over the `solvable` instances (those that
        anyone solved); an unconverged run is charged twice the most that any run spent there. `converged` counts the
        instances solved, and `wins` those with the best cost, ties included.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    table = ranking_table(runs, Costs.among(runs, measure, Target(tol, metric), positive=True), by, axes[1:])
    return table_as_dataset(runs, table, axes, measure=measure, tol=tol, metric=metric)


def ranking_axes(runs: Runs, pool: Names) -> list[str]:
    """Return the dimensions of a ranking, which pools all the parameters that define an instance."""
    instance = [name for name in runs.parameters if name.startswith(("problem", "read")) and name not in VERSIONS]
    return runs.axes([*instance, *as_list(pool)])


def _by_instance(runs: Runs, values: np.ndarray, statistic: str) -> np.ndarray:
    return pd.Series(values).groupby(runs.instances).transform(statistic).to_numpy()


def contested(runs: Runs, costs: Costs) -> Costs:
    """Keep the costs on the instances that two or more contenders ran, or on all if there is no such instance."""
    costs = costs.by_instance(runs)
    counts = _by_instance(runs, costs.value, "count")
    return costs.only(counts >= min(2, counts.max()))


def ratios_to_best(runs: Runs, costs: Costs) -> np.ndarray:
    """Divide each run's cost by the best on its instance: inf if it is unconverged, NaN if it had no rival."""
    costs = contested(runs, costs)
    with np.errstate(invalid="ignore"):
        return np.where(costs.solved, costs.value / _by_instance(runs, costs.value, "min"), costs.value)


def shares(values: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """Return the share of the values, not counting NaN, that are at most each grid point."""
    count = np.count_nonzero(~np.isnan(values))
    within = np.searchsorted(np.sort(values[np.isfinite(values)]), grid, side="right")
    return within / count if count else np.full(len(grid), np.nan)


def _charged(runs: Runs, costs: Costs) -> np.ndarray:
    """Return the costs with a penalty for unconverged runs, and NaN on instances that nobody solved."""
    charge = np.where(np.isinf(costs.value), PENALTY * _by_instance(runs, costs.spent, "max"), costs.value)
    return np.where(_by_instance(runs, costs.solved, "any"), charge, np.nan)


def means_table(
    runs: Runs,
    costs: Costs,
    by: str,
    within: Sequence[str],
    shift: float,
    limit: float | None = None,
    counted: np.ndarray | bool = True,
) -> pd.DataFrame:
    """Return each contender's shifted geometric mean over the instances that all ran, among the runs `counted`."""
    if not 0 <= shift < np.inf or not (limit is None or limit >= 0):
        raise ValueError(f"shift and limit must be costs of 0 or more, not {shift!r} and {limit!r}.")
    costs, axes = costs.by_instance(runs), [*within, by]
    charge = _charged(runs, costs) if limit is None else np.where(costs.solved, costs.value, limit)
    names = runs.frame[by].astype(object).where(costs.ran)
    contenders = names.groupby(group_ids(runs.frame, within)).transform("nunique")
    common = counted & costs.ran & (names.groupby(runs.instances).transform("count") == contenders).to_numpy()
    with np.errstate(divide="ignore"):
        logs = np.where(common, np.log(charge + shift), np.nan)
    cells = pd.DataFrame({"log": logs, "solved": common & costs.solved}).groupby(group_ids(runs.frame, axes))
    return runs.cells(axes)[0].assign(
        mean=np.exp(cells["log"].mean()) - shift, instances=cells["log"].count(), converged=cells["solved"].sum()
    )


def ranking_table(runs: Runs, costs: Costs, by: str, within: Sequence[str] = ()) -> pd.DataFrame:
    costs, axes = contested(runs, costs), [*within, by]
    best = _by_instance(runs, costs.value, "min")
    logs = np.log(_charged(runs, costs) / best)
    columns = {"log": logs, "ran": costs.ran, "solved": costs.solved, "best": costs.solved & (costs.value == best)}
    cells = pd.DataFrame(columns).groupby(group_ids(runs.frame, axes))
    table = runs.cells(axes)[0].assign(
        slowdown=np.exp(cells["log"].mean()),
        instances=cells["ran"].sum(),
        solvable=cells["log"].count(),
        converged=cells["solved"].sum(),
        wins=cells["best"].sum(),
    )
    group = group_ids(table, within)
    eligible = (2 * table["instances"] >= table["instances"].groupby(group).transform("max")) & (table["instances"] > 0)
    merit = pd.DataFrame({"missed": 1 - table["converged"] / table["instances"], "slowdown": table["slowdown"]})
    order = pd.Series(group_ids(merit.round(12), ["missed", "slowdown"]), dtype=float).where(eligible)
    return table.assign(rank=order.groupby(group).rank(method="min"))
