"""Contenders compared over many instances: performance and data profiles, shifted geometric means and a ranking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import described, labelled, unfold
from ._labels import group_ids
from ._runs import Names, Runs, as_list
from ._versions import VERSIONS

PENALTY = 2.0
SHIFTS = {"iterations": 10.0, "matvecs": 10.0, "seconds": 0.01, "wall_seconds": 0.01}


def profile(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    pool: Names = (),
    ratios: Sequence[float] | None = None,
) -> xr.Dataset:
    """Performance profiles (Dolan and Moré 2002): the `share` of instances solved within `ratio` times the best cost.

    All problems, sizes and seeds count as instances. The share is of the `instances` that the contender ran against
    at least one rival, those that nobody solved included. `ratios` defaults to every ratio at which a share changes.
    """
    runs = Runs(study, by)
    behind = ratios_to_best(runs, Costs.among(runs, measure, tol, positive=True))
    grid = np.unique(np.append(behind[np.isfinite(behind)], 1.0)) if ratios is None else np.asarray(ratios, float)
    return _shares_within(runs, pool, behind, "ratio", grid, measure=measure, tol=tol)


def data_profile(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    pool: Names = (),
    budgets: Sequence[float] | None = None,
) -> xr.Dataset:
    """Data profiles (Moré and Wild 2009): the `share` of instances solved at a cost of at most `budget`.

    The `instances` are those of `profile`. The budget is not divided by the size, since an iteration and a matvec
    already grow with it. `budgets` defaults to every cost at which a share changes.
    """
    runs = Runs(study, by)
    needed = contested(runs, Costs.among(runs, measure, tol)).value
    grid = np.unique(needed[np.isfinite(needed)]) if budgets is None else np.asarray(budgets, float)
    return _shares_within(runs, pool, needed, "budget", grid, measure=measure, tol=tol)


def _shares_within(
    runs: Runs, pool: Names, values: np.ndarray, dim: str, grid: np.ndarray, **attrs: object
) -> xr.Dataset:
    axes = ranking_axes(runs, pool)
    keys, members = runs.cells(axes)
    variables = {
        "share": ((dim,), np.array([shares(values[rows], grid) for rows in members])),
        "instances": ((), np.array([np.count_nonzero(~np.isnan(values[rows])) for rows in members])),
    }
    return described(unfold(keys, variables).assign_coords({dim: grid}), runs, axes, **attrs)


def shifted_geometric_mean(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    pool: Names = (),
    shift: float | None = None,
    limit: float | None = None,
) -> xr.Dataset:
    """exp(mean(log(cost + shift))) - shift, as `mean`, over the `instances` that every contender ran.

    `shift` defaults to 10 iterations or matvecs, or 0.01 seconds. An unconverged run is charged twice the most that any
    run spent on its instance, and instances that nobody solved are left out. With a `limit`, every unconverged run is
    charged that, and no instance is left out. `converged` counts the other runs.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    costs = Costs.among(runs, measure, tol)
    shift = SHIFTS[measure] if shift is None else shift
    table = means_table(runs, costs, by, axes[1:], shift, limit)
    return labelled(runs, table, axes, measure=measure, tol=tol, shift=shift)


def ranking(
    study: xr.Dataset, measure: str = "iterations", *, by: str = "policy", tol: float | None = None, pool: Names = ()
) -> xr.Dataset:
    """`rank` the contenders by the share of their `instances` that `converged`, then by `slowdown`.

    `slowdown` is the geometric mean of the cost divided by the best on the same instance, over the `solvable`
    instances: those that anyone solved. An unconverged run is charged twice the most that any run spent there. `wins`
    counts the instances with the best cost, ties included. A contender that ran fewer than half as many instances as
    another has no rank.
    """
    runs = Runs(study, by)
    axes = ranking_axes(runs, pool)
    table = ranking_table(runs, Costs.among(runs, measure, tol, positive=True), by, axes[1:])
    return labelled(runs, table, axes, measure=measure, tol=tol)


def ranking_axes(runs: Runs, pool: Names) -> list[str]:
    instance = [name for name in runs.parameters if name.startswith(("problem", "read")) and name not in VERSIONS]
    return runs.axes([*instance, *as_list(pool)])


def _by_instance(runs: Runs, values: np.ndarray, statistic: str) -> np.ndarray:
    return pd.Series(values).groupby(runs.instances).transform(statistic).to_numpy()


def contested(runs: Runs, costs: Costs) -> Costs:
    """The costs on distinct instances with a rival. Finishing alone is no win, unless nothing has a rival."""
    costs = costs.by_instance(runs)
    entrants = _by_instance(runs, costs.value, "count")
    return costs.only(entrants >= min(2, entrants.max()))


def ratios_to_best(runs: Runs, costs: Costs) -> np.ndarray:
    """Each run's cost over the best on its instance: inf if unconverged, NaN if it is not `contested`."""
    costs = contested(runs, costs)
    with np.errstate(invalid="ignore"):
        return np.where(costs.solved, costs.value / _by_instance(runs, costs.value, "min"), costs.value)


def shares(ratios: np.ndarray, grid: np.ndarray) -> np.ndarray:
    entered = np.count_nonzero(~np.isnan(ratios))
    within = np.searchsorted(np.sort(ratios[np.isfinite(ratios)]), grid, side="right")
    return within / entered if entered else np.full(len(grid), np.nan)


def _charged(runs: Runs, costs: Costs) -> np.ndarray:
    """NaN on an instance that nobody solved, which says nothing about speed."""
    charge = np.where(np.isinf(costs.value), PENALTY * _by_instance(runs, costs.spent, "max"), costs.value)
    return np.where(_by_instance(runs, costs.solved, "any"), charge, np.nan)


def means_table(
    runs: Runs, costs: Costs, by: str, within: Sequence[str], shift: float, limit: float | None = None
) -> pd.DataFrame:
    costs, axes = costs.by_instance(runs), [*within, by]
    charge = _charged(runs, costs) if limit is None else np.where(costs.solved, costs.value, limit)
    entered = runs.frame[by].astype(object).where(costs.ran)
    field = entered.groupby(group_ids(runs.frame, within)).transform("nunique")
    common = costs.ran & (entered.groupby(runs.instances).transform("count") == field).to_numpy()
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
    field = group_ids(table, within)
    eligible = (2 * table["instances"] >= table["instances"].groupby(field).transform("max")) & (table["instances"] > 0)
    merit = pd.DataFrame({"missed": 1 - table["converged"] / table["instances"], "slowdown": table["slowdown"]})
    order = pd.Series(group_ids(merit.round(12), ["missed", "slowdown"]), dtype=float).where(eligible)
    return table.assign(rank=order.groupby(field).rank(method="min"))
