"""One run as one Zarr store in a zip file: complete or absent, never half written."""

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

from ..errors import FORMAT_VERSION, DamagedStoreError, StoreError, refuse_newer
from ..locations import Location
from . import zarr_format
from .zarr_format import METADATA, Variable
from .zip_format import unzipped, zipped

SUFFIX = ".zarr.zip"
MEASURES = ("iterations", "matvecs", "seconds")
EXTRA = "extra_"


@dataclass
class RunRecord:
    """All that is stored of a run. Only `run`, `config` and `status` are needed."""

    run: str
    config: Mapping[str, Any]
    status: str
    message: str = ""
    lineage: str = ""
    """Of the runs that share it, the study shows the one with the latest `requested`. Empty: the run's own name."""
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
    """Of Python and the numerical libraries."""
    code: Mapping[str, str] = field(default_factory=dict)
    """The version of the `solver`, the `policy` and the `problem`."""
    host: str = ""
    cpu: str = ""
    path: str = ""
    """The fused kernel that did the iterations, or `numpy`."""
    x: np.ndarray | None = None
    y: np.ndarray | None = None
    trace: Mapping[str, Any] = field(default_factory=dict)
    """Columns of equal length, `iteration` among them."""
    reached: Mapping[str, Any] = field(default_factory=dict)
    """Columns `tolerance`, `iterations`, `matvecs` and `seconds`."""
    snapshots: Mapping[str, Any] = field(default_factory=dict)
    """`iteration` of shape (k,) and `x` of shape (k, ...)."""
    extras: Mapping[str, Any] = field(default_factory=dict)


_ARRAY_FIELDS = {"x", "y", "trace", "reached", "snapshots", "extras"}
_ATTRIBUTES = [item.name for item in fields(RunRecord) if item.name not in _ARRAY_FIELDS]
_OPTIONAL: dict[str, Any] = {"code": {}, "cpu": "", "path": ""}
"""What stands for the attributes that a store of version 0.1.0 lacks."""


def run_key(run: str) -> str:
    return f"runs/{run[:2]}/{run}{SUFFIX}"


def variable_name(name: object) -> str:
    """Users' code chooses some names, and each becomes a folder in a store."""
    return re.sub(r"\W", "_", str(name)).lstrip("_") or "unnamed"


def write_run(location: Location, record: RunRecord) -> None:
    attributes = {"format_version": FORMAT_VERSION} | {name: getattr(record, name) for name in _ATTRIBUTES}
    attributes["lineage"] = record.lineage or record.run
    attributes["finished"] = time.time()
    attributes["extras"] = {name: value for name, value in record.extras.items() if not _is_array(value)}
    location.write(run_key(record.run), zipped(_files(attributes, _variables(record))))


def renew_run(location: Location, run: str, requested: float) -> None:
    """Make a superseded run the newest of its lineage again, as when an edit to the user's code is undone."""
    with open_archive(location, run) as archive:
        archive.attributes["requested"] = requested
        files = list(archive.files())
    location.write(run_key(run), zipped(files))


def read_attributes(location: Location, run: str, verify: bool = False) -> dict[str, Any] | None:
    """A run's attributes, or None when its store is absent or damaged."""
    try:
        with open_archive(location, run) as archive:
            if verify:
                archive.verify()
            return archive.attributes
    except (FileNotFoundError, DamagedStoreError):
        return None


class Archive:
    """An open run store."""

    def __init__(self, source: zipfile.ZipFile | Mapping[str, bytes]) -> None:
        """A mapping holds files whose checksums are known to be right."""
        self._source = source
        self._read = source.read if isinstance(source, zipfile.ZipFile) else source.__getitem__
        self._root = json.loads(self._read(METADATA))
        self.attributes: dict[str, Any] = _OPTIONAL | self._root["attributes"]
        self._root["attributes"] = self.attributes

    @property
    def names(self) -> Iterable[str]:
        return zarr_format.members_of(self._root).keys()

    def array(self, name: str) -> np.ndarray:
        return zarr_format.decode(name, zarr_format.members_of(self._root)[name], self._read)

    def columns(self, table: str, index: str, labels: str) -> dict[str, np.ndarray]:
        """A two-dimensional array as named columns; empty for a run that has none."""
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
def open_archive(location: Location, run: str, content: bytes | None = None) -> Iterator[Archive]:
    """Whatever cannot be decoded inside the block raises DamagedStoreError."""
    key = run_key(run)
    with location.open(key) if content is None else BytesIO(content) as file:
        try:
            archive = Archive((unzipped(content) if content else None) or zipfile.ZipFile(file))
            refuse_newer(archive.attributes["format_version"], location.name(key))
            if missing := [name for name in _ATTRIBUTES if name not in archive.attributes]:
                raise ValueError(f"it has no {missing[0]}")
            if archive.attributes["run"] != run:
                raise ValueError("it holds another run")
            yield archive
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
