"""Open one stored run, with its solution and its full trace."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from ..errors import StoreError
from ..formats.run_store import EXTRA, RunStore, open_run_store, run_key
from ..formats.zarr_format import restore_numbers
from ..locations import Location, locate


class StoredRun:
    """One stored run, as `open_run` returns it. Arrays are read when they are first used.

    Attributes
    ----------
    x, y : ndarray or None
        The final primal and dual points. They are None for a `failed` or `skipped` run.
    final : dict
        The `objective` and the `error` of that point.
    config, versions, code : dict
        The run's config, the versions of the libraries, and those of the solver, policy and problem.
    run, status, message, traceback, host, cpu, path : str
        The run's hash, how it ended, where it ran, and the kernel that did the iterations (or "numpy").
    """

    def __init__(self, location: Location, run: str) -> None:
        self._location = location
        self.run = run
        with self._open() as store:
            attributes = store.attributes
        self.config: dict[str, Any] = restore_numbers(attributes["config"])
        self.status: str = attributes["status"]
        self.message: str = attributes["message"]
        self.final = {name: float(attributes[f"final_{name}"]) for name in ("objective", "error")}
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
        """All recorded rows of the trace, over the dimension `iteration`."""
        with self._open() as store:
            columns = store.columns("trace", "iteration", "metric")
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
        """The results that the problem adds to its solution, such as an assignment's `permutation`."""
        with self._open() as store:
            arrays = {name.removeprefix(EXTRA): store.array(name) for name in store.names if name.startswith(EXTRA)}
            return restore_numbers(store.attributes["extras"]) | arrays

    def _array(self, name: str) -> np.ndarray | None:
        with self._open() as store:
            return store.array(name) if name in store.names else None

    @contextmanager
    def _open(self) -> Iterator[RunStore]:
        try:
            with open_run_store(self._location, self.run) as store:
                yield store
        except FileNotFoundError:
            raise StoreError(f"There is no run store {self._location.name(run_key(self.run))}.") from None


def open_run(out: str | os.PathLike[str], run: Any, storage_options: Mapping[str, Any] | None = None) -> StoredRun:
    """Open one run of a study. This writes nothing and runs no stored code.

    Parameters
    ----------
    out : str or path
        The folder or URL of the study.
    run : str or xarray.DataArray
        One value of the study's `run` coordinate.
    storage_options : mapping, optional
        Options for fsspec, such as the credentials for a URL.

    Returns
    -------
    StoredRun
    """
    if isinstance(run, xr.DataArray | np.ndarray):
        if run.size != 1:
            raise StoreError(f"open_run takes one run, and this selection has {run.size}.")
        run = run.item()
    return StoredRun(locate(out, storage_options), str(run))
