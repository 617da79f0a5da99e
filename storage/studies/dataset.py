"""Open one or several studies as an xarray Dataset."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import DamagedStoreError, StoreError
from ..formats.study_store import FOLDER
from ..formats.zarr_format import Variable, strings
from ..locations import Location, locate
from .catalogue import Catalogue, longer_runs, newest, study_attributes
from .descriptions import describe
from .variables import assemble


def open_study(
    *outs: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None, superseded: bool = False
) -> xr.Dataset:
    """Load stored runs as one Dataset, also while a sweep is running. This writes nothing and runs no stored code.

    Parameters
    ----------
    *outs : str or path
        The `out` folder or URL of each study. A run that several studies hold appears once.
    storage_options : mapping, optional
        Options for fsspec, such as the credentials for a URL.
    superseded : bool
        Also load the runs of earlier code or smaller limits, with the variables `superseded`, `lineage`, `requested`.

    Returns
    -------
    xarray.Dataset
        Variables over `run`, `iteration` and `tolerance`, with the config keys as coordinates along `run`.
        `attrs["damaged"]` names the unreadable run stores.

    Examples
    --------
    >>> open_study("results/a", "results/b").iterations.groupby("policy").median()
    """
    if not outs:
        raise TypeError("open_study needs the folder or URL of at least one study")
    locations = [locate(_folder_of(out), storage_options) for out in outs]
    try:
        variables, attributes = _table([_catalogue(location, True) for location in locations], superseded)
    except (DamagedStoreError, FileNotFoundError):
        variables, attributes = _table([_catalogue(location, False) for location in locations], superseded)
    lists = {name: _NetcdfList(value) for name, value in attributes.items() if isinstance(value, list)}
    keys = attributes["config_columns"]
    described = {name: (*variable, describe(name, keys)) for name, variable in variables.items()}
    study = xr.Dataset(described, attrs=attributes | lists).set_coords(keys)
    for variable in study.variables.values():
        if variable.dtype == np.int64 and 2**31 <= variable.values.max(initial=0) <= 2**53:
            # NetCDF 3 has no integers of 64 bits.
            variable.encoding["dtype"] = np.dtype(float)
    return study


class _NetcdfList(list):
    """A list of strings that `to_netcdf` can write as an attribute. NetCDF 3 has no such type, so it gets JSON.

    Only xarray's NetCDF 3 backend passes an attribute to `np.atleast_1d`. For all other code this is a plain list.
    """

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        if function is np.atleast_1d:
            return np.array(json.dumps(self), "c")
        return function(
            *_with_plain_lists(arguments), **{name: _with_plain_lists(value) for name, value in options.items()}
        )


def _with_plain_lists(value: Any) -> Any:
    if isinstance(value, list):
        return [_with_plain_lists(item) for item in value]
    return tuple(map(_with_plain_lists, value)) if isinstance(value, tuple) else value


def _folder_of(out: str | os.PathLike[str]) -> str:
    folder, _, name = os.fspath(out).rstrip("/").rpartition("/")
    return (folder or ".") if name == FOLDER else os.fspath(out)


def _catalogue(location: Location, use_study: bool) -> Catalogue:
    catalogue = Catalogue(location, use_study=use_study)
    if not (catalogue.stamps or catalogue.sweeps or catalogue.study):
        raise StoreError(f"There is no study in {location}: it holds no runs. Give the `out` of a sweep.")
    if catalogue.study and not catalogue.stamps:
        catalogue.trust_study()
    return catalogue


def _table(catalogues: Sequence[Catalogue], superseded: bool) -> tuple[dict[str, Variable], dict[str, Any]]:
    entries = newest(entry for catalogue in catalogues for entry in catalogue.entries.values())
    current = {entry.run for entry in entries}
    stored = (entry for found in catalogues for entry in found.entries.values() if entry.run in found.stamps)
    if older := superseded and {entry.run: entry for entry in stored if entry.run not in current}:
        entries = sorted([*entries, *older.values()], key=lambda entry: (entry.order, entry.requested, entry.run))
    if len(catalogues) == 1 and not older:
        variables, attributes = catalogues[0].table()
    else:
        rows = [row for each in catalogues for row in each.rows(e for e in entries if each.entries.get(e.run) is e)]
        variables, config_columns = assemble(rows)
        sweeps = [record for each in catalogues for record in each.sweeps]
        is_joined = len(catalogues) > 1
        damaged = [each.location.name(key) if is_joined else key for each in catalogues for key in each.damaged]
        attributes = study_attributes(config_columns, sweeps, damaged)
    if superseded:
        by_run = {entry.run: entry for entry in entries}
        longer = longer_runs(entries)
        listed = [by_run[run] for run in variables["run"][1]]
        variables = variables | {
            "superseded": (("run",), np.array([entry.run not in current for entry in listed], bool)),
            "lineage": (("run",), strings(longer.get(entry.lineage, entry.lineage) for entry in listed)),
            "requested": (("run",), np.array([entry.requested for entry in listed], float)),
        }
    return variables, attributes
