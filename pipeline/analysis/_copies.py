"""Find the runs that differ only in a seed which had no effect, so that they count once."""

import numpy as np
import pandas as pd
import xarray as xr

_COMPARED_ROWS = 33


def fingerprints(study: xr.Dataset) -> np.ndarray:
    """Number the runs so that those with the same results share a number; -1 if a run recorded no objective.

    Results are compared in single precision, because the last digits differ between machines. A run that met a time
    limit stopped at an arbitrary iteration, so only the start of its trace is compared.
    """
    statuses = study["status"].to_numpy().astype(object)
    ends = {name: study[name].to_numpy() for name in ("iterations", "final_objective", "final_error")}
    starts = {
        name: study[name].transpose("run", "iteration").to_numpy()[:, :_COMPARED_ROWS]
        for name in ("objective", "error")
        if name in study.variables and study[name].ndim == 2
    }
    timed = (statuses == "time_limit") & bool(starts)
    table = np.column_stack([*(np.where(timed, 0, end) for end in ends.values()), *starts.values()])
    with np.errstate(over="ignore"):
        table = np.where(np.isnan(table), np.nan, table).astype(np.float32)
    known = np.isfinite(ends["final_objective"])
    if "objective" in starts:
        known |= np.isfinite(starts["objective"]).any(axis=1)
    keys = np.array([row.tobytes().hex() + status for row, status in zip(table, statuses, strict=True)], object)
    return np.where(known, pd.factorize(keys)[0], -1)


def originals(groups: np.ndarray, fingerprints: np.ndarray) -> np.ndarray:
    """Return, for each run, the position of the first run with the same group and fingerprint."""
    rows = np.arange(len(groups))
    return np.where(fingerprints < 0, rows, pd.Series(rows).groupby([groups, fingerprints]).transform("first"))


def merge_contests(contests: np.ndarray, original: np.ndarray) -> np.ndarray:
    """Give two of the `Runs.contests` one number if a run in one is a copy of a run in the other."""
    if (contests == contests[original]).all():
        return contests
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(contests)), (contests, contests[original])), shape=(contests.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][contests]
