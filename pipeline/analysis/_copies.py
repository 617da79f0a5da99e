"""Seeds that give the very same run."""

import numpy as np
import pandas as pd
import xarray as xr

_COMPARED_ROWS = 33


def fingerprints(study: xr.Dataset) -> np.ndarray:
    """Number the runs so that those with the same results share a number; -1 if a run recorded no objective.

    Single precision overlooks the digits in which machines differ. Where a time limit falls is chance, so a run that
    one ended is known by its first iterations alone.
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


def originals(alike: np.ndarray, prints: np.ndarray) -> np.ndarray:
    """For each run, the first of those that are `alike` and have its fingerprint."""
    rows = np.arange(len(alike))
    return np.where(prints < 0, rows, pd.Series(rows).groupby([alike, prints]).transform("first"))


def linked(contests: np.ndarray, original: np.ndarray) -> np.ndarray:
    """Number the contests anew, so that those in which some contender ran the very same run share a number."""
    if (contests == contests[original]).all():
        return contests
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(contests)), (contests, contests[original])), shape=(contests.max() + 1,) * 2)
    return connected_components(links, directed=False)[1][contests]
