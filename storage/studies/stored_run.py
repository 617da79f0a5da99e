"""Everything about one run, for the user."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import StoreError
from ..formats.run_store import EXTRA, Archive, open_archive, run_key
from ..formats.zarr_format import restore_numbers
from ..locations import Location, locate


class StoredRun:
    """A run's solution, full trace, snapshots and config. Arrays are read when first used.

    A `failed` or `skipped` run has `x` and `y` None and an empty trace.
    """

    def __init__(self, location: Location, run: str) -> None:
        self._location = location
        self.run = run
        with self._archive() as archive:
            attributes = archive.attributes
        self.config: dict[str, Any] = restore_numbers(attributes["config"])
        self.status: str = attributes["status"]
        self.message: str = attributes["message"]
        self.traceback: str = attributes["traceback"]
        self.versions: dict[str, str] = attributes["versions"]
        self.host: str = attributes["host"]
        self.cpu: str = attributes["cpu"]
        self.path: str = attributes["path"]
        self.code: dict[str, str] = attributes["code"]

    def __repr__(self) -> str:
        return f"StoredRun(run={self.run!r}, status={self.status!r})"

    @cached_property
    def x(self) -> np.ndarray | None:
        return self._array("x")

    @cached_property
    def y(self) -> np.ndarray | None:
        return self._array("y")

    @cached_property
    def trace(self) -> xr.Dataset:
        """Every recorded row, over `iteration`."""
        with self._archive() as archive:
            columns = archive.columns("trace", "iteration", "metric")
        rows = columns.pop("iteration", np.empty(0, np.int64))
        return xr.Dataset({name: ("iteration", values) for name, values in columns.items()}, {"iteration": rows})

    @cached_property
    def snapshots(self) -> xr.DataArray | None:
        """The iterates kept by `trace.snapshots`, over `iteration`."""
        points = self._array("snapshots")
        if points is None:
            return None
        dimensions = ["iteration", *(f"x_axis{axis}" for axis in range(points.ndim - 1))]
        return xr.DataArray(points, {"iteration": self._array("snapshot")}, dimensions, name="x")

    @cached_property
    def extras(self) -> dict[str, Any]:
        """What the problem adds to its solution, such as an assignment's `permutation`."""
        with self._archive() as archive:
            arrays = {name.removeprefix(EXTRA): archive.array(name) for name in archive.names if name.startswith(EXTRA)}
            return restore_numbers(archive.attributes["extras"]) | arrays

    def _array(self, name: str) -> np.ndarray | None:
        with self._archive() as archive:
            return archive.array(name) if name in archive.names else None

    @contextmanager
    def _archive(self) -> Iterator[Archive]:
        try:
            with open_archive(self._location, self.run) as archive:
                yield archive
        except FileNotFoundError:
            raise StoreError(f"There is no run store {self._location.name(run_key(self.run))}.") from None


def open_run(out: str | os.PathLike[str], run: Any, storage_options: Mapping[str, Any] | None = None) -> StoredRun:
    """Open the run that a study's `run` coordinate names. This never runs code from the store."""
    if isinstance(run, xr.DataArray | np.ndarray):
        if run.size != 1:
            raise StoreError(f"open_run takes one run, and this selection has {run.size}.")
        run = run.item()
    return StoredRun(locate(out, storage_options), str(run))
