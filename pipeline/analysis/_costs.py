"""What each run cost, with unconverged runs censored, and medians of that."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from ._cube import labelled
from ._labels import group_ids
from ._outside import left_out
from ._runs import Names, Runs, require
from ._versions import texts

MEASURES = ("iterations", "matvecs", "seconds")
# Ratios and logarithms need a positive cost, and a run can converge at its start point.
_SMALLEST = {"iterations": 1.0, "matvecs": 1.0, "seconds": 1e-9, "wall_seconds": 1e-9}
CERTIFICATES = ("infeasible", "unbounded")
# A loose tolerance or a step rule can be met on a problem that has no solution.
_REFUTING_ERROR = 1e-4


@dataclass(frozen=True)
class Costs:
    """Per run. Each array is NaN for a skipped run, and for an outside solver unless the cost is a time."""

    value: np.ndarray
    """The cost, or inf if the run did not get there."""
    at_least: np.ndarray
    """The cost, or what was spent by a run that was cut short, or inf if it can never get there."""
    spent: np.ndarray
    """The cost, or what was spent by the end."""

    @classmethod
    def of(cls, study: xr.Dataset, measure: str, tol: float | None = None, positive: bool = False) -> "Costs":
        require(measure, _SMALLEST if tol is None else MEASURES, "measure")
        status = study["status"].to_numpy().astype(object)
        spent = study[measure].to_numpy().astype(float)
        value = np.where(status == "converged", spent, np.nan) if tol is None else _reached(study, measure, tol)
        value = np.where(np.isnan(value) & certified(study), spent, value)
        missed = np.isnan(value)
        spent = np.where(missed, np.nan_to_num(spent, nan=0.0), value)
        hopeless = missed & np.isin(status, ["diverged", *CERTIFICATES])
        arrays = np.array([np.where(missed, np.inf, value), np.where(hopeless, np.inf, spent), spent])
        arrays[:, (status == "skipped") | left_out(study, measure)] = np.nan
        return cls(*(np.maximum(arrays, _SMALLEST[measure]) if positive else arrays))

    @classmethod
    def among(cls, runs: Runs, measure: str, tol: float | None = None, positive: bool = False) -> "Costs":
        """Copies of one run differ only in how long they took, and all get the median of that."""
        costs = cls.of(runs.study, measure, tol, positive)
        if runs.distinct.all():
            return costs
        return cls(*pd.DataFrame(vars(costs)).groupby(runs.original).transform("median").to_numpy().T)

    def by_instance(self, runs: Runs) -> "Costs":
        """One cost for each contender on each of `runs.instances`: a randomised one has its median over the seeds."""
        if runs.distinct.all():
            return self
        own = self.only(runs.distinct)
        entry = pd.Series(group_ids(runs.frame.assign(instance=runs.instances), ["instance", *runs.by]))
        medians = Costs(*pd.DataFrame(vars(own)).groupby(entry).transform("median").to_numpy().T)
        return medians.only(own.ran & ~entry.where(own.ran).duplicated().to_numpy())

    def only(self, kept: np.ndarray) -> "Costs":
        """As if the other runs had been skipped."""
        return Costs(*(np.where(kept, array, np.nan) for array in vars(self).values()))

    @property
    def ran(self) -> np.ndarray:
        return ~np.isnan(self.value)

    @property
    def solved(self) -> np.ndarray:
        return np.isfinite(self.value)


def certified(study: xr.Dataset) -> np.ndarray:
    """Marks the runs that proved their instance infeasible or unbounded, unless another run solved it."""
    status, instance = texts(study, "status"), pd.Series(texts(study, "instance"))
    claims = np.isin(status, CERTIFICATES)
    if not claims.any():
        return claims
    solved = (status == "converged") & (study["final_error"].to_numpy() <= _REFUTING_ERROR) & (instance != "")
    return claims & ~instance.isin(instance[solved]).to_numpy()


def _reached(study: xr.Dataset, measure: str, tol: float) -> np.ndarray:
    tolerances = study["tolerance"].to_numpy()
    match = np.flatnonzero(np.isclose(tolerances, tol, rtol=1e-9, atol=0))
    if not match.size:
        raise ValueError(
            f"tol={tol!r} is not stored: use a power of ten from {tolerances.max():g} to {tolerances.min():g}."
        )
    return study[f"{measure}_to"].isel(tolerance=match[0]).to_numpy().astype(float)


def cost(study: xr.Dataset, measure: str = "iterations", *, tol: float | None = None) -> xr.DataArray:
    """Each run's iterations, matvecs or seconds until its `error` fell below `tol`, a power of ten.

    With no `tol`, until it met its own stopping rule. The cost is inf if it never did, and NaN for a skipped run.
    A certificate that the instance is infeasible or unbounded is an answer at every tolerance. An outside solver has
    only seconds, and its other costs are NaN.
    """
    return xr.DataArray(Costs.of(study, measure, tol).value, coords={"run": study["run"].to_numpy()}, name=measure)


def summary(
    study: xr.Dataset, measure: str = "iterations", *, by: str = "policy", tol: float | None = None, pool: Names = ()
) -> xr.Dataset:
    """The `median`, `least` and `most` cost over seeds, and the median `final_error`.

    The median is inf when half the runs or more did not converge; `at_least` is then the median of what they spent.
    `runs` counts those that were neither `skipped` nor `copies` of another seed's, and `converged` those of them that
    reached the target.
    """
    runs = Runs(study, by)
    axes = runs.axes(pool, always=("problem_n",))
    return labelled(runs, summary_table(runs, Costs.among(runs, measure, tol), axes), axes, measure=measure, tol=tol)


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
