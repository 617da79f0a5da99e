"""Median traces over seeds. A run that has ended keeps its last value, so that it stays in the median."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ._costs import certified
from ._cube import unfold, with_attributes
from ._runs import Names, Runs, is_outside, require
from ._targets import CLOCKS, trace_columns, trace_values

_GRID_POINTS = 200


@dataclass(frozen=True)
class Traces:
    """The `values` of one variable and the cost (`clock`) at which each was recorded, one row for each run."""

    clock: np.ndarray
    values: np.ndarray
    status: np.ndarray
    is_error: bool

    @classmethod
    def of(cls, study: xr.Dataset, variable: str, against: str) -> "Traces":
        clock = CLOCKS.get(against, against)
        if clock not in CLOCKS.values():
            require(against, CLOCKS, "axis")
        require(variable, trace_columns(study), "trace")
        status = study["status"].to_numpy().astype(object)
        times, values = trace_values(study, clock), trace_values(study, variable)
        if clock != "elapsed":
            outside = is_outside(study)
            status[outside], times[outside], values[outside] = "skipped", np.nan, np.nan
        return cls(times, values, status, variable == "error")

    def sample(self, rows: np.ndarray, grid: np.ndarray) -> np.ndarray:
        """Return each run's latest value at each grid point. Before its first record, only `error` has a value."""
        table = np.full((len(rows), len(grid)), np.nan)
        for line, row in zip(table, rows, strict=True):
            known = ~np.isnan(self.clock[row] + self.values[row])
            clock, values = self.clock[row, known], self.values[row, known]
            if clock.size:
                line[:] = values[np.maximum(np.searchsorted(clock, grid, side="right") - 1, 0)]
                if not self.is_error:
                    line[grid < clock[0]] = np.nan
            if self.is_error and self.status[row] == "diverged":
                line[grid >= self.clock[row, -1]] = np.inf
            if self.is_error and not clock.size and self.status[row] != "skipped":
                line[:] = np.inf
        return table


def quantiles(table: np.ndarray, levels: Sequence[float]) -> np.ndarray:
    """Return the quantiles of each column, ignoring NaN. `np.nanquantile` gives NaN next to an infinite value."""
    ordered, columns = np.sort(table, axis=0), np.arange(table.shape[1])
    position = np.outer(levels, np.maximum((~np.isnan(table)).sum(axis=0) - 1, 0))
    below, above = ordered[np.floor(position).astype(int), columns], ordered[np.ceil(position).astype(int), columns]
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + (above - below) * (position % 1))


def curves(
    study: xr.Dataset,
    variable: str = "error",
    *,
    by: str = "policy",
    against: str = "iterations",
    band: tuple[float, float] = (0.0, 1.0),
    grid: Sequence[float] | None = None,
    pool: Names = (),
) -> xr.Dataset:
    """Return the median of a trace over the seeds.

    A run that has ended keeps its last value. The `error` of a run that diverged or failed is inf.

    Parameters
    ----------
    study, by, pool
        As in `summary`.
    variable : str
        The column of the trace.
    against : {"iterations", "matvecs", "seconds"}
        The horizontal axis, which becomes the dimension `iteration`, `work` or `elapsed`.
    band : (float, float)
        The quantiles that `low` and `high` give.
    grid : sequence of float, optional
        The points on that axis. By default they span all runs.

    Returns
    -------
    xarray.Dataset
        `median`, `low` and `high`. `running` counts the `runs` that have not ended before each point.
    """
    if not 0 <= band[0] <= band[1] <= 1:
        raise ValueError(f"band must be two quantiles in rising order, such as (0.25, 0.75), not {band!r}.")
    runs = Runs(study, by)
    traces = Traces.of(study, variable, against)
    dim = CLOCKS.get(against, against)
    points = _default_grid(study, dim, traces.clock) if grid is None else np.asarray(grid)
    axes = runs.axes(pool, always=("problem_n",))
    keys, members = runs.cells(axes)
    members = [rows[runs.distinct[rows]] if runs.distinct[rows].any() else rows for rows in members]
    answered = (traces.status == "converged") | (certified(study) & (traces.status != "skipped"))
    levels = np.array([quantiles(traces.sample(rows, points), (0.5, *band)) for rows in members])
    ran = traces.status != "skipped"
    ends = np.where(ran, traces.clock[:, -1], np.nan)
    variables = {name: ((dim,), levels[:, i]) for i, name in enumerate(["median", "low", "high"])} | {
        "running": ((dim,), np.array([(ends[rows, None] >= points).sum(axis=0) for rows in members])),
        "runs": ((), np.array([ran[rows].sum() for rows in members])),
        "converged": ((), np.array([answered[rows].sum() for rows in members])),
    }
    measure = next(name for name, clock in CLOCKS.items() if clock == dim)
    result = unfold(keys, variables).assign_coords({dim: points})
    return with_attributes(result, runs, axes, variable=variable, measure=measure)


def _default_grid(study: xr.Dataset, dim: str, clock: np.ndarray) -> np.ndarray:
    positive = clock[clock > 0]
    if not positive.size:
        return np.zeros(1)
    if dim != "iteration":
        return np.unique(np.geomspace(positive.min(), positive.max(), _GRID_POINTS))
    shared, last = study["iteration"].to_numpy(), int(positive.max())
    return np.append(shared[shared < last], last)
