"""What counts as solving an instance: a quantity below a tolerance, and the cost at which each run first got there."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ..messages import suggestion
from ..spec import InputError
from ._versions import texts

# For each measure of cost, the column of the trace that counts it.
CLOCKS = {"iterations": "iteration", "matvecs": "work", "seconds": "elapsed"}
# The last iteration seldom lies on the shared grid, so per-run columns supply the last point.
_FINALS = {clock: measure for measure, clock in CLOCKS.items()}


class Target(NamedTuple):
    """A run is solved once `metric` is at most `tol`.

    Without `metric` it is the quantity of the run's own stopping rule. Without `tol` the run must have converged.
    """

    tol: float | None = None
    metric: str | None = None


OWN_RULE = Target()


def trace_columns(study: xr.Dataset) -> list[str]:
    return [str(name) for name, variable in study.data_vars.items() if set(variable.dims) == {"run", "iteration"}]


def trace_values(study: xr.Dataset, column: str) -> np.ndarray:
    """Return one row for each run: the column on the shared grid, then its final value (NaN if none is stored)."""
    count = study.sizes["run"]
    if column == "iteration":
        values = np.tile(study["iteration"].to_numpy().astype(float), (count, 1))
        values[~(values <= study["iterations"].to_numpy()[:, None])] = np.nan
    else:
        values = study[column].transpose("run", "iteration").to_numpy()
    name = _FINALS.get(column, f"final_{column}")
    final = study[name].to_numpy() if name in study.variables else np.full(count, np.nan)
    return np.column_stack([values, final]).astype(float)


def last_values(study: xr.Dataset, column: str) -> np.ndarray:
    """Return the last value that each run recorded of a column of the trace, or NaN."""
    values = trace_values(study, column)
    return values[np.arange(len(values)), -1 - np.argmax(~np.isnan(values[:, ::-1]), axis=1)]


def has_metric(study: xr.Dataset, name: str) -> np.ndarray:
    """Mark the runs that recorded a quantity, in their trace or as first passages."""
    recorded = ~np.isnan(_stored_passages(study, "iterations", name)).all(axis=1)
    return recorded | ~np.isnan(last_values(study, name)) if name in trace_columns(study) else recorded


def require_metric(study: xr.Dataset, name: str) -> None:
    if name != "error" and not has_metric(study, name).any():
        known = [each for each in trace_columns(study) if each not in CLOCKS.values() and has_metric(study, each).any()]
        hint = suggestion(name, known, listing="They recorded")
        raise InputError(f"metric={name}: no run recorded it.{hint} A sweep records it with 'trace.metrics=[{name}]'.")


def quantities(study: xr.Dataset, metric: str | None) -> np.ndarray:
    """Name the quantity to which each run's tolerances refer: `metric`, or else that of the run's stopping rule.

    Earlier releases did not record the quantity of every rule. `error` takes its place for a rule that has such runs.
    """
    if metric is not None:
        require_metric(study, metric)
        return np.full(study.sizes["run"], metric, dtype=object)
    rules = texts(study, "stop_rule")
    recorded = [rule for rule in set(rules) if _is_recorded(study, rule, rules == rule)]
    return np.where(np.isin(rules, recorded), rules, "error")


def _is_recorded(study: xr.Dataset, rule: str, own: np.ndarray) -> bool:
    """Return whether the runs in the mask `own` recorded their rule's quantity, so that they can be compared by it."""
    if rule in trace_columns(study):
        return bool(has_metric(study, rule)[own].any())
    # Passages are all NaN also if the quantity stayed large. A run that records them records its `reductions` too.
    is_older = (texts(study, "reductions") == "") & ~np.isin(texts(study, "status"), ["failed", "skipped"])
    return f"iterations_to_{rule}" in study.variables and not is_older[own].any()


def passages(study: xr.Dataset, measure: str, metric: str | None) -> np.ndarray:
    """Return the cost at which each run (a row) first fell to each of the study's tolerances, or NaN."""
    names, tolerances = quantities(study, metric), study["tolerance"].to_numpy()
    costs = np.full((len(names), len(tolerances)), np.nan)
    for name in set(names):
        found = _stored_passages(study, measure, name)
        unrecorded = np.isnan(found).all(axis=1)
        if name != "error" and name in trace_columns(study) and unrecorded.any():
            found = np.where(unrecorded[:, None], _traced_passages(study, measure, name), found)
        costs[names == name] = found[names == name]
    if "stop_tol" in study.variables:
        # A run that met its rule was below every looser tolerance at its end, even if no stored row shows that.
        met = (texts(study, "status") == "converged") & (names == texts(study, "stop_rule")) & (names != "error")
        is_below = met[:, None] & (study["stop_tol"].to_numpy()[:, None] <= tolerances * (1 + 1e-9))
        costs = np.where(np.isnan(costs) & is_below, study[measure].to_numpy()[:, None], costs)
    return costs


def _stored_passages(study: xr.Dataset, measure: str, name: str) -> np.ndarray:
    variable = f"{measure}_to" if name == "error" else f"{measure}_to_{name}"
    if variable not in study.variables:
        return np.full((study.sizes["run"], study.sizes.get("tolerance", 0)), np.nan)
    return study[variable].transpose("run", "tolerance").to_numpy().astype(float)


def _traced_passages(study: xr.Dataset, measure: str, name: str) -> np.ndarray:
    """Return the cost at the first row of the trace that is within each tolerance. The rows are 5% apart."""
    values, clock = trace_values(study, name), trace_values(study, CLOCKS[measure])
    runs, columns = np.arange(len(values)), []
    for tol in study["tolerance"].to_numpy():
        is_below = values <= tol
        columns.append(np.where(is_below.any(axis=1), clock[runs, np.argmax(is_below, axis=1)], np.nan))
    return np.column_stack(columns)
