"""Contenders compared over many instances: performance profiles, shifted geometric means and a ranking."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._costs import Costs
from ._cube import described, labelled, unfold
from ._labels import group_ids
from ._runs import Names, Runs, as_list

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
    axes = _axes(runs, pool)
    behind = ratios_to_best(runs, Costs.of(study, measure, tol, positive=True))
    grid = np.unique(np.append(behind[np.isfinite(behind)], 1.0)) if ratios is None else np.asarray(ratios, float)
    keys, members = runs.cells(axes)
    variables = {
        "share": (("ratio",), np.array([shares(behind[rows], grid) for rows in members])),
        "instances": ((), np.array([np.count_nonzero(~np.isnan(behind[rows])) for rows in members])),
    }
    return described(unfold(keys, variables).assign_coords(ratio=grid), runs, axes, measure=measure, tol=tol)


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

    `shift` defaults to 10 iterations or matvecs, or 0.01 seconds. An unconverged run is charged `limit`, by default
    twice the most that any run spent on its instance; `converged` counts the others.
    """
    runs = Runs(study, by)
    axes = _axes(runs, pool)
    costs = Costs.of(study, measure, tol)
    shift = SHIFTS[measure] if shift is None else shift
    charge = _charged(runs, costs) if limit is None else np.where(costs.solved, costs.value, limit)
    entered = runs.frame[by].astype(object).where(costs.ran)
    field = entered.groupby(group_ids(runs.frame, axes[1:])).transform("nunique")
    common = costs.ran & (entered.groupby(runs.contests).transform("count") == field).to_numpy()
    with np.errstate(divide="ignore"):
        logs = np.where(common, np.log(charge + shift), np.nan)
    cells = pd.DataFrame({"log": logs, "solved": common & costs.solved}).groupby(group_ids(runs.frame, axes))
    table = runs.cells(axes)[0].assign(
        mean=np.exp(cells["log"].mean()) - shift, instances=cells["log"].count(), converged=cells["solved"].sum()
    )
    return labelled(runs, table, axes, measure=measure, tol=tol, shift=shift)


def ranking(
    study: xr.Dataset, measure: str = "iterations", *, by: str = "policy", tol: float | None = None, pool: Names = ()
) -> xr.Dataset:
    """`rank` the contenders by the share of their `instances` that `converged`, then by `slowdown`.

    `slowdown` is the geometric mean of the cost divided by the best on the same instance, an unconverged run being
    charged twice the most that any run spent there. `wins` counts the instances with the best cost, ties included.
    A contender that ran fewer than half as many instances as another has no rank.
    """
    runs = Runs(study, by)
    axes = _axes(runs, pool)
    table = ranking_table(runs, Costs.of(study, measure, tol, positive=True), axes)
    return labelled(runs, table, axes, measure=measure, tol=tol)


def _axes(runs: Runs, pool: Names) -> list[str]:
    instance = [name for name in runs.parameters if name.startswith(("problem", "read"))]
    return runs.axes([*instance, *as_list(pool)])


def ratios_to_best(runs: Runs, costs: Costs) -> np.ndarray:
    """Each run's cost over the best of its contest: inf if unconverged, NaN if skipped or without a rival."""
    contest = pd.Series(costs.value).groupby(runs.contests)
    entrants = contest.transform("count").to_numpy()
    with np.errstate(invalid="ignore"):
        ratios = np.where(costs.solved, costs.value / contest.transform("min").to_numpy(), costs.value)
    # Finishing alone is no win, unless nothing in the study has a rival.
    return np.where(entrants >= min(2, entrants.max()), ratios, np.nan)


def shares(ratios: np.ndarray, grid: np.ndarray) -> np.ndarray:
    entered = np.count_nonzero(~np.isnan(ratios))
    within = np.searchsorted(np.sort(ratios[np.isfinite(ratios)]), grid, side="right")
    return within / entered if entered else np.full(len(grid), np.nan)


def _charged(runs: Runs, costs: Costs) -> np.ndarray:
    most = pd.Series(costs.spent).groupby(runs.contests).transform("max").to_numpy()
    return np.where(np.isinf(costs.value), PENALTY * most, costs.value)


def ranking_table(runs: Runs, costs: Costs, axes: Sequence[str]) -> pd.DataFrame:
    ratios = ratios_to_best(runs, costs)
    charge = pd.Series(_charged(runs, costs)).where(~np.isnan(ratios))
    logs = np.log(charge / charge.groupby(runs.contests).transform("min"))
    columns = {"log": logs, "solved": np.isfinite(ratios), "best": ratios == 1}
    cells = pd.DataFrame(columns).groupby(group_ids(runs.frame, axes))
    table = runs.cells(axes)[0].assign(
        slowdown=np.exp(cells["log"].mean()),
        instances=cells["log"].count(),
        converged=cells["solved"].sum(),
        wins=cells["best"].sum(),
    )
    field = group_ids(table, [name for name in axes if name not in runs.by])
    eligible = (2 * table["instances"] >= table["instances"].groupby(field).transform("max")) & (table["instances"] > 0)
    merit = pd.DataFrame({"missed": 1 - table["converged"] / table["instances"], "slowdown": table["slowdown"]})
    order = pd.Series(group_ids(merit.round(12), ["missed", "slowdown"]), dtype=float).where(eligible)
    return table.assign(rank=order.groupby(field).rank(method="min"))
