"""Turn tables with one row for each run or cell into dense arrays over the swept parameters."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from ._differences import differences
from ._runs import RESULTS, Names, Runs, as_list, counted_iterations, left_out, require

_MOST_VALUES = 2 * 10**8


def cube(study: xr.Dataset, variables: Names | None = None) -> xr.Dataset:
    """Unfold the dimension `run` into the swept parameters, for `.sel(policy=..., problem_n=...)`.

    Parameters
    ----------
    study : xarray.Dataset
        The result of `open_study`, or a selection of its runs.
    variables : str or iterable of str, optional
        The variables to keep. By default, all results and traces.

    Returns
    -------
    xarray.Dataset
        `policy`, `problem_n` and `seed` are dimensions even when they have one value. A combination that was not run
        holds NaN, or "" in text. `run` gives the run of each combination.
    """
    runs = Runs(study)
    axes = [*runs.axes(always=("policy", "problem_n")), "seed"]
    results = [str(name) for name, v in study.variables.items() if _is_result(str(name)) or v.ndim > 1]
    names = results if variables is None else as_list(variables)
    for name in names:
        require(name, [name for name, v in study.variables.items() if "run" in v.dims], "variable")
    arrays = {name: study[name].transpose("run", ...) for name in ["run", *names]}
    if "iterations" in arrays:
        arrays["iterations"] = counted_iterations(study)
    dense = unfold(runs.frame[axes], {name: (a.dims[1:], a.to_numpy()) for name, a in arrays.items()}, count=False)
    return dense.assign_coords({dim: study[dim].to_numpy() for a in arrays.values() for dim in a.dims[1:]})


def _is_result(name: str) -> bool:
    return name in RESULTS or name.startswith("final_")


def unfold(keys: pd.DataFrame, variables: Mapping[str, tuple[Sequence, np.ndarray]], count: bool = True) -> xr.Dataset:
    """Give each column of `keys` a dimension. With `count`, integers are counts, so a missing cell has 0."""
    positions, coords = [], {}
    for name in keys:
        codes, distinct = pd.factorize(keys[name], sort=True, use_na_sentinel=False)
        labels = np.asarray(distinct)
        whole = name == "problem_n" and not np.isnan(labels).any()
        coords[name] = labels.astype(int) if whole else labels
        positions.append(codes)
    shape = tuple(len(labels) for labels in coords.values())
    if math.prod(shape) * sum(values[:1].size for _, values in variables.values()) > _MOST_VALUES:
        sizes = " x ".join(f"{len(labels)} {name}" for name, labels in coords.items())
        raise ValueError(f"{sizes} is too large for a dense array. Select one problem first, or fewer variables.")
    arrays = {}
    for name, (dims, values) in variables.items():
        if values.dtype.kind in "iu" and count:
            dense = np.zeros(shape + values.shape[1:], dtype=int)
        elif values.dtype.kind in "fiub":
            dense = np.full(shape + values.shape[1:], np.nan)
        else:
            dense = np.full(shape + values.shape[1:], "", dtype=object)
        dense[tuple(positions)] = values
        arrays[name] = ((*coords, *dims), dense)
    return xr.Dataset(arrays, coords)


def table_as_dataset(runs: Runs, table: pd.DataFrame, axes: Sequence[str], **attrs: object) -> xr.Dataset:
    """Return a table with one row for each combination of `axes` as a Dataset with these dimensions."""
    variables = {str(name): ((), table[name].to_numpy()) for name in table if name not in axes}
    return with_attributes(unfold(table[list(axes)], variables), runs, axes, **attrs)


def with_attributes(result: xr.Dataset, runs: Runs, axes: Sequence[str], **attrs: object) -> xr.Dataset:
    """Add `attrs` to a result, and record what it pools, which solvers it leaves out, and how its rivals differ."""
    measure = attrs.get("measure")
    compared = (runs.frame["status"] != "skipped").to_numpy() & ~left_out(runs.study, measure)
    attrs["differences"] = differences(runs, runs.frame[runs.by[0]], compared, measure) or None
    if (absent := left_out(runs.study, measure)).any():
        attrs["left_out"] = f"{', '.join(runs.frame['solver'][absent].unique())}: outside solvers have only seconds"
    pooled = runs.pooled([axis for axis in axes if axis in runs.frame])
    return result.assign_attrs({key: v for key, v in attrs.items() if v is not None}, pooled=pooled)
