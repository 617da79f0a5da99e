"""The cost of each run, with unconverged runs censored, and its medians over seeds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ..spec import InputError
from ._cube import table_as_dataset
from ._labels import group_ids
from ._runs import Names, Runs, left_out, require
from ._targets import OWN_RULE, Target, has_metric, passages
from ._versions import texts

MEASURES = ("iterations", "matvecs", "seconds")
# Ratios and logarithms need a positive cost, and a run can converge at its start point.
_SMALLEST = {"iterations": 1.0, "matvecs": 1.0, "seconds": 1e-9, "wall_seconds": 1e-9}
CERTIFICATES = ("infeasible", "unbounded")
# A loose tolerance or a step rule can be met on a problem that has no solution.
_REFUTING_ERROR = 1e-4


@dataclass(frozen=True)
class Costs:
    """Arrays with one entry for each run: NaN if it was skipped, or if it has no cost in this measure."""

    value: np.ndarray
    """The cost, or inf if the run did not reach the target."""
    at_least: np.ndarray
    """The cost, or what a run had spent when a limit stopped it, or inf if it can never reach the target."""
    spent: np.ndarray
    """The cost, or what an unconverged run had spent at its end."""

    @classmethod
    def of(cls, study: xr.Dataset, measure: str, target: Target = OWN_RULE, positive: bool = False) -> "Costs":
        """Return each run's own cost. With `positive`, zero is raised to the smallest cost that has a logarithm."""
        tol, metric = target
        if tol is None and metric is not None:
            raise InputError(f"metric={metric} needs a tolerance to count the cost until, such as tol=1e-4.")
        require(measure, _SMALLEST if tol is None else MEASURES, "measure")
        status = study["status"].to_numpy().astype(object)
        spent = study[measure].to_numpy().astype(float)
        value = np.where(status == "converged", spent, np.nan) if tol is None else _reached(study, measure, tol, metric)
        value = np.where(np.isnan(value) & certified(study), spent, value)
        missed = np.isnan(value)
        spent = np.where(missed, np.nan_to_num(spent, nan=0.0), value)
        unreachable = missed & np.isin(status, ["diverged", *CERTIFICATES])
        arrays = np.array([np.where(missed, np.inf, value), np.where(unreachable, np.inf, spent), spent])
        arrays[:, (status == "skipped") | left_out(study, measure) | (missed & unmeasured(study, metric))] = np.nan
        return cls(*(np.maximum(arrays, _SMALLEST[measure]) if positive else arrays))

    @classmethod
    def among(cls, runs: Runs, measure: str, target: Target = OWN_RULE, positive: bool = False) -> "Costs":
        """Return the costs as `of` does, but give all copies of one run the median of their timings."""
        costs = cls.of(runs.study, measure, target, positive)
        if runs.distinct.all():
            return costs
        return cls(*pd.DataFrame(vars(costs)).groupby(runs.original).transform("median").to_numpy().T)

    def by_instance(self, runs: Runs) -> "Costs":
        """Keep one cost for each contender and instance: for a randomised method, its median over the seeds."""
        if runs.distinct.all():
            return self
        own = self.only(runs.distinct)
        entry = pd.Series(group_ids(runs.frame.assign(instance=runs.instances), ["instance", *runs.by]))
        medians = Costs(*pd.DataFrame(vars(own)).groupby(entry).transform("median").to_numpy().T)
        return medians.only(own.ran & ~entry.where(own.ran).duplicated().to_numpy())

    def only(self, kept: np.ndarray) -> "Costs":
        """Return the costs as if every run outside the mask `kept` had been skipped."""
        return Costs(*(np.where(kept, array, np.nan) for array in vars(self).values()))

    @property
    def ran(self) -> np.ndarray:
        return ~np.isnan(self.value)

    @property
    def solved(self) -> np.ndarray:
        return np.isfinite(self.value)


def certified(study: xr.Dataset) -> np.ndarray:
    """Mark the runs that proved their instance infeasible or unbounded, unless another run solved it."""
    status, instance = texts(study, "status"), pd.Series(texts(study, "instance"))
    claims = np.isin(status, CERTIFICATES)
    if not claims.any():
        return claims
    solved = (status == "converged") & (study["final_error"].to_numpy() <= _REFUTING_ERROR) & (instance != "")
    return claims & ~instance.isin(instance[solved]).to_numpy()


def unmeasured(study: xr.Dataset, metric: str | None) -> np.ndarray:
    """Mark the runs that ended in good order without recording the metric. Nothing is known of their cost."""
    if metric in (None, "error"):
        return np.zeros(study.sizes["run"], dtype=bool)
    return ~has_metric(study, metric) & ~np.isin(texts(study, "status"), ["failed", "diverged", "skipped"])


def _reached(study: xr.Dataset, measure: str, tol: float, metric: str | None) -> np.ndarray:
    tolerances = study["tolerance"].to_numpy()
    match = np.flatnonzero(np.isclose(tolerances, tol, rtol=1e-9, atol=0))
    if not match.size:
        raise ValueError(
            f"tol={tol!r} is not stored: use a power of ten from {tolerances.max():g} to {tolerances.min():g}."
        )
    return passages(study, measure, metric)[:, match[0]]


def cost(
    study: xr.Dataset, measure: str = "iterations", *, tol: float | None = None, metric: str | None = None
) -> xr.DataArray:
    """Return the cost of each run.

    A certificate that the instance is infeasible or unbounded counts as an answer at every tolerance.

    Parameters
    ----------
    study : xarray.Dataset
        The result of `open_study`, or a selection of its runs.
    measure : {"iterations", "matvecs", "seconds"}
        The unit of cost. An outside solver has only seconds, and its other costs are NaN.
    tol : float, optional
        A power of ten: count until `metric` first fell below it. By default, until the run met its stopping rule.
    metric : str, optional
        The column of the trace to which `tol` refers. By default, the quantity of each run's own stopping rule.

    Returns
    -------
    xarray.DataArray
        The cost along `run`: inf if the run never reached the target, and NaN if it was skipped or did not record
        the metric. It has the study's config keys as coordinates.
    """
    values = Costs.of(study, measure, Target(tol, metric)).value
    return xr.DataArray(values, study[measure].coords, "run", measure, study[measure].attrs)


def summary(
    study: xr.Dataset,
    measure: str = "iterations",
    *,
    by: str = "policy",
    tol: float | None = None,
    metric: str | None = None,
    pool: Names = (),
) -> xr.Dataset:
    """Summarise the cost over the seeds.

    Parameters
    ----------
    study, measure, tol, metric
        As in `cost`.
    by : str
        What is compared: "policy", "solver", "method" (both), or any other parameter.
    pool : str or iterable of str
        Swept parameters whose values may be mixed. Every other swept parameter is a dimension of the result.

    Returns
    -------
    xarray.Dataset
        The `median`, `least` and `most` cost, and the median `final_error`. The median is inf when half the runs or
        more did not converge; `at_least` is then the median of what they spent. `runs` counts those that were neither
        `skipped` nor `copies` of another seed's, and `converged` those of them that reached the target.

    Examples
    --------
    >>> summary(study, "matvecs", tol=1e-4)["median"].sel(problem_n=100)
    """
    runs = Runs(study, by)
    axes = runs.axes(pool, always=("problem_n",))
    return table_as_dataset(
        runs,
        summary_table(runs, Costs.among(runs, measure, Target(tol, metric)), axes),
        axes,
        measure=measure,
        tol=tol,
        metric=metric,
    )


def summary_table(runs: Runs, costs: Costs, axes: Sequence[str]) -> pd.DataFrame:
    skipped, copies = ~costs.ran, ~runs.distinct
    costs = costs.only(runs.distinct)
    error = runs.frame["final_error"].fillna(np.inf).where(costs.ran)
    columns = {"value": costs.value, "at_least": costs.at_least, "solved": costs.solved, "error": error}
    cells = pd.DataFrame(columns).assign(skipped=skipped, copies=copies).groupby(group_ids(runs.frame, axes))
    return runs.cells(axes)[0].assign(
        median=cells["value"].median(),
        at_least=cells["at_least"].median(),
        least=cells["value"].min(),
        most=cells["value"].max(),
        final_error=cells["error"].median(),
        runs=cells["value"].count(),
        converged=cells["solved"].sum(),
        skipped=cells["skipped"].sum(),
        copies=cells["copies"].sum(),
    )
