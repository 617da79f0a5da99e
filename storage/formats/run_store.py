"""Write and read run stores. Each holds one run as a Zarr group in a zip file, which is written atomically."""

import json
import re
import time
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from io import BytesIO
from typing import Any

import numpy as np

from ..errors import FORMAT_VERSION, DamagedStoreError, StoreError, check_format_version
from ..locations import Location
from . import zarr_format
from .zarr_format import METADATA, Variable
from .zip_format import unzipped, zipped

SUFFIX = ".zarr.zip"
MEASURES = ("iterations", "matvecs", "seconds")
EXTRA = "extra_"


@dataclass
class RunRecord:
    """Everything that is stored about a run. Only `run`, `config` and `status` are required."""

    run: str
    config: Mapping[str, Any]
    status: str
    message: str = ""
    lineage: str = ""
    """Shared by runs that differ only in code version, of which a study shows the newest. Defaults to `run`."""
    supersedes: str = ""
    """The lineages of the same run under smaller limits, separated by spaces. A study hides their earlier runs."""
    requested: float = field(default_factory=time.time)
    """When the sweep began, by the driver's clock: the workers' clocks may disagree."""
    order: int = 0
    """The run's place in the study, which keeps the order in which the user named policies and sizes."""
    instance: str = ""
    input_digest: str = ""
    n: int | None = None
    """The true size, where it differs from the config's."""
    iterations: int = 0
    seconds: float = np.nan
    wall_seconds: float = np.nan
    matvecs: float = np.nan
    final_objective: float = np.nan
    final_error: float = np.nan
    traceback: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)
    """The versions of Python and of the numerical libraries."""
    code: Mapping[str, str] = field(default_factory=dict)
    """The version of the `solver`, the `policy` and the `problem`."""
    host: str = ""
    cpu: str = ""
    path: str = ""
    """The fused kernel that did the iterations, or `numpy`."""
    reductions: str = ""
    """The changes of variables that ran, separated by commas, or `none`."""
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    trace: Mapping[str, Any] = field(default_factory=dict)
    """Columns of equal length, `iteration` among them."""
    reached: Mapping[str, Any] = field(default_factory=dict)
    """Columns `tolerance`, `iterations`, `matvecs` and `seconds`."""
    reached_by: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The columns of `reached`, at its tolerances, for each metric and for a stopping rule other than `error`."""
    snapshots: Mapping[str, Any] = field(default_factory=dict)
    """`iteration` of shape (k,) and `x` of shape (k, ...)."""
    extras: Mapping[str, Any] = field(default_factory=dict)


_ARRAY_FIELDS = {"x", "y", "trace", "reached", "reached_by", "snapshots", "extras"}
_ATTRIBUTES = [item.name for item in fields(RunRecord) if item.name not in _ARRAY_FIELDS]
_ADDED_ATTRIBUTES: dict[str, Any] = {"code": {}, "cpu": "", "path": "", "reductions": "", "supersedes": ""}
"""Defaults for the attributes that earlier releases did not store."""


def run_key(run: str) -> str:
    return f"runs/{run[:2]}/{run}{SUFFIX}"


def variable_name(name: object) -> str:
    """Return a name that is safe as a folder in a store. Users' code may choose any name for its arrays."""
    return re.sub(r"\W", "_", str(name)).lstrip("_") or "unnamed"


def write_run(location: Location, record: RunRecord) -> None:
    attributes = {"format_version": FORMAT_VERSION} | {name: getattr(record, name) for name in _ATTRIBUTES}
    attributes["lineage"] = record.lineage or record.run
    attributes["finished"] = time.time()
    attributes["extras"] = {name: value for name, value in record.extras.items() if not _is_array(value)}
    location.write(run_key(record.run), zipped(_files(attributes, _variables(record))))


def renew_run(location: Location, stored: str, requested: float, **changes: Any) -> None:
    """Make a stored run the newest of its lineage, as when the user undoes an edit of their code.

    `changes` are other attributes to replace. With a new `run` among them, this writes a copy under that name.
    """
    with open_run_store(location, stored) as store:
        store.attributes.update(changes, requested=requested)
        files = list(store.files())
    location.write(run_key(store.attributes["run"]), zipped(files))


def read_attributes(location: Location, run: str, verify: bool = False) -> dict[str, Any] | None:
    """Return a run's attributes, or None if its store is absent or damaged."""
    try:
        with open_run_store(location, run) as store:
            if verify:
                store.verify()
            return store.attributes
    except (FileNotFoundError, DamagedStoreError):
        return None


class RunStore:
    """An open run store. Its source is a zip file, or a mapping of files whose checksums were already verified."""

    def __init__(self, source: zipfile.ZipFile | Mapping[str, bytes]) -> None:
        self._source = source
        self._read = source.read if isinstance(source, zipfile.ZipFile) else source.__getitem__
        self._root = json.loads(self._read(METADATA))
        self.attributes: dict[str, Any] = _ADDED_ATTRIBUTES | self._root["attributes"]
        self._root["attributes"] = self.attributes

    @property
    def names(self) -> Iterable[str]:
        return zarr_format.members_of(self._root).keys()

    def array(self, name: str) -> np.ndarray:
        return zarr_format.decode(name, zarr_format.members_of(self._root)[name], self._read)

    def columns(self, table: str, index: str, labels: str) -> dict[str, np.ndarray]:
        """Return the array `index` and the columns of the array `table`, named by `labels`. Empty if there is none."""
        if table not in self.names:
            return {}
        return {index: self.array(index)} | dict(zip(self.array(labels), self.array(table).T, strict=True))

    def verify(self) -> None:
        if isinstance(self._source, zipfile.ZipFile) and (damaged := self._source.testzip()):
            raise ValueError(f"wrong checksum of {damaged}")

    def files(self) -> Iterator[tuple[str, bytes]]:
        keys = self._source.namelist() if isinstance(self._source, zipfile.ZipFile) else self._source
        yield from ((key, self._read(key)) for key in keys if key != METADATA)
        yield METADATA, zarr_format.to_json(self._root).encode()


@contextmanager
def open_run_store(location: Location, run: str, content: bytes | None = None) -> Iterator[RunStore]:
    """Open a run's store, or its prefetched `content`. Any decoding error in the block becomes DamagedStoreError."""
    key = run_key(run)
    with location.open(key) if content is None else BytesIO(content) as file:
        try:
            store = RunStore((unzipped(content) if content else None) or zipfile.ZipFile(file))
            check_format_version(store.attributes["format_version"], location.name(key))
            if missing := [name for name in _ATTRIBUTES if name not in store.attributes]:
                raise ValueError(f"it has no {missing[0]}")
            if store.attributes["run"] != run:
                raise ValueError("it holds another run")
            yield store
        except (StoreError, MemoryError, FileNotFoundError):
            raise
        except Exception as error:
            cause = location.redact(str(error))
            raise DamagedStoreError(
                f"{location.name(key)} is damaged ({cause}). Delete it and run the sweep again."
            ) from None


def _is_array(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.ndim > 0


def _variables(record: RunRecord) -> dict[str, Variable]:
    arrays = {"x": record.x, "y": record.y}
    arrays |= {EXTRA + variable_name(name): value for name, value in record.extras.items() if _is_array(value)}
    variables = {name: (_axes(name, np.ndim(values)), values) for name, values in arrays.items() if values is not None}
    if record.trace:
        metrics = [name for name in record.trace if name != "iteration"]
        rows = np.asarray(record.trace["iteration"], np.int64)
        variables["iteration"] = ("iteration",), rows
        variables["metric"] = ("metric",), zarr_format.strings(map(variable_name, metrics))
        variables["trace"] = ("iteration", "metric"), _table(record.trace, metrics, len(rows))
    if record.reached:
        tolerances = np.asarray(record.reached["tolerance"], float)
        variables["tolerance"] = ("tolerance",), tolerances
        variables["measure"] = ("measure",), zarr_format.strings(MEASURES)
        variables["reached"] = ("tolerance", "measure"), _table(record.reached, MEASURES, len(tolerances))
        if record.reached_by:
            tables = [_table(columns, MEASURES, len(tolerances)) for columns in record.reached_by.values()]
            variables["quantity"] = ("quantity",), zarr_format.strings(map(variable_name, record.reached_by))
            variables["reached_by"] = ("quantity", "tolerance", "measure"), np.array(tables)
    if len(record.snapshots.get("iteration", ())):
        points = np.asarray(record.snapshots["x"])
        variables["snapshot"] = ("snapshot",), np.asarray(record.snapshots["iteration"], np.int64)
        variables["snapshots"] = ("snapshot", *_axes("snapshots", points.ndim - 1)), points
    return variables


def _axes(name: str, count: int) -> tuple[str, ...]:
    return tuple(f"{name}_axis{axis}" for axis in range(count))


def _table(columns: Mapping[str, Any], names: Iterable[str], rows: int) -> np.ndarray:
    values = [columns[name] for name in names]
    return np.array(values, float).reshape(len(values), rows).T


def _files(attributes: Mapping[str, Any], variables: Mapping[str, Variable]) -> Iterator[tuple[str, bytes]]:
    members: dict[str, Any] = {}
    yield from zarr_format.encode(variables, members)
    yield METADATA, zarr_format.to_json(zarr_format.group(attributes, members)).encode()
