"""One or several studies as an xarray Dataset."""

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
from .catalogue import Catalogue, Entry, newest, study_attributes
from .variables import assemble

_Table = tuple[dict[str, Variable], dict[str, Any]]


def open_study(
    *outs: str | os.PathLike[str], storage_options: Mapping[str, Any] | None = None, superseded: bool = False
) -> xr.Dataset:
    """Load the runs stored in these folders or URLs as one Dataset, also while a sweep is still adding to them.

    This writes nothing and never runs code from a store. A run that several studies hold appears once, and a
    superseded run not at all. Run stores that cannot be read are named in `attrs["damaged"]`.

    `superseded=True` adds the runs of earlier versions of the code, and the per-run variables `superseded`, `lineage`
    and `requested`.
    """
    if not outs:
        raise TypeError("open_study needs the folder or URL of at least one study")
    locations = [locate(_folder_of(out), storage_options) for out in outs]
    try:
        variables, attributes = _table([_catalogue(location, True) for location in locations], superseded)
    except (DamagedStoreError, FileNotFoundError):
        variables, attributes = _table([_catalogue(location, False) for location in locations], superseded)
    lists = {name: _Names(value) for name, value in attributes.items() if isinstance(value, list)}
    study = xr.Dataset(variables, attrs=attributes | lists)
    for variable in study.variables.values():
        if variable.dtype == np.int64 and 2**31 <= variable.values.max(initial=0) <= 2**53:
            # NetCDF 3 has no integers of 64 bits.
            variable.encoding["dtype"] = np.dtype(float)
    return study


class _Names(list):
    """A list of texts that `to_netcdf` can write as an attribute. NetCDF 3 has no such type, and gets JSON.

    Only that backend of xarray passes an attribute to `np.atleast_1d`; to all else this is a plain list.
    """

    def __array_function__(self, function: Any, _types: Any, arguments: Any, options: Any) -> Any:
        if function is np.atleast_1d:
            return np.array(json.dumps(self), "c")
        return function(*_plain(arguments), **{name: _plain(value) for name, value in options.items()})


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return tuple(map(_plain, value)) if isinstance(value, tuple) else value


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


def _table(catalogues: Sequence[Catalogue], superseded: bool) -> _Table:
    entries = newest(entry for catalogue in catalogues for entry in catalogue.entries.values())
    current = {entry.run for entry in entries}
    stored = (entry for found in catalogues for entry in found.entries.values() if entry.run in found.stamps)
    if older := superseded and {entry.run: entry for entry in stored if entry.run not in current}:
        entries = sorted([*entries, *older.values()], key=lambda entry: (entry.order, entry.requested, entry.run))
    variables, attributes = (
        catalogues[0].table() if len(catalogues) == 1 and not older else _joined(catalogues, entries)
    )
    if superseded:
        by_run = {entry.run: entry for entry in entries}
        listed = [by_run[run] for run in variables["run"][1]]
        variables = variables | {
            "superseded": (("run",), np.array([entry.run not in current for entry in listed], bool)),
            "lineage": (("run",), strings(entry.lineage for entry in listed)),
            "requested": (("run",), np.array([entry.requested for entry in listed], float)),
        }
    return variables, attributes


def _joined(catalogues: Sequence[Catalogue], entries: Sequence[Entry]) -> _Table:
    rows = [
        row
        for catalogue in catalogues
        for row in catalogue.rows(entry for entry in entries if catalogue.entries.get(entry.run) is entry)
    ]
    variables, config_columns = assemble(rows)
    if len(catalogues) == 1:
        return variables, catalogues[0].attributes(config_columns)
    sweeps = [record for catalogue in catalogues for record in catalogue.sweeps]
    damaged = [catalogue.location.name(key) for catalogue in catalogues for key in catalogue.damaged]
    return variables, study_attributes(config_columns, sweeps, damaged)
