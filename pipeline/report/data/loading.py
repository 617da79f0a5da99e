"""Open the study that is to be shown, and read the records of its sweeps."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from ....storage import open_study
from ....storage.locations import locate
from ...spec import InputError


def open_runs(out: str, storage_options: Mapping[str, Any] | None, superseded: bool = True) -> xr.Dataset:
    """Open the study, and raise InputError if it has no run to show."""
    study = open_study(out, storage_options=storage_options, superseded=superseded)
    if not study.sizes.get("run"):
        damaged = len(study.attrs.get("damaged", ()))
        cause = f"none of its {damaged} run stores can be read" if damaged else "no run has finished"
        raise InputError(f"There is nothing to show in {locate(out, storage_options)}: {cause}. Run the sweep again.")
    return study


def sweep_records(study: xr.Dataset) -> list[dict[str, Any]]:
    """Return the record of each command that added to the study, oldest first."""
    return json.loads(study.attrs.get("sweeps", "[]"))
