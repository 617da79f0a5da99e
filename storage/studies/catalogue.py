"""What a study's folder holds now. Only run stores that are newer than study.zarr are read."""

import hashlib
import json
import logging
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count
from typing import Any

import numpy as np

from ..errors import FORMAT_VERSION, DamagedStoreError, ForeignFilesError
from ..formats.run_store import SUFFIX, open_archive, run_key
from ..formats.study_store import StudyStore, write_study
from ..formats.zarr_format import Variable, strings, to_json
from ..locations import Location
from .ownership import check_study_store
from .variables import ORIGIN, Curves, Row, assemble, summarise

_PREFETCH_BYTES = 1 << 19
_PREFETCH_COUNT = 256
_REBUILD_ATTEMPTS = 3
_INDEXED = ("run", "stamp", "lineage", "requested", "order", "status")

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class Entry:
    """One sound run store."""

    run: str
    stamp: str
    lineage: str
    requested: float
    order: int
    status: str
    position: int = -1
    """In the index of study.zarr, if it is there."""
    fresh: tuple[str, Curves] | None = None


def newest(entries: Iterable[Entry]) -> list[Entry]:
    """The runs that a study shows: the newest of each lineage, in the order in which they were asked for."""
    latest: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: (entry.requested, entry.run)):
        rival = latest.get(entry.lineage)
        # Two studies may hold the very same run, and then a result is worth more than a failure.
        if not (rival and rival.run == entry.run and entry.status == "failed"):
            latest[entry.lineage] = entry
    return sorted(latest.values(), key=lambda entry: (entry.order, entry.requested, entry.run))


class Catalogue:
    def __init__(self, location: Location, *, use_study: bool = True) -> None:
        self.location = location
        self.entries: dict[str, Entry] = {}
        self.damaged: list[str] = []
        """Keys of the run stores that cannot be read."""
        self.study: StudyStore | None = None
        self._indexed: dict[str, Entry] = {}
        if use_study:
            with suppress(DamagedStoreError):
                study = StudyStore(location)
                columns = [study.index(name).tolist() for name in _INDEXED]
                self._indexed = {row[0]: Entry(*row) for row in zip(*columns, count())}
                self.study = study
        self.stamps = _run_stamps(location)
        self._lacks_columns = self.study is not None and not set(ORIGIN) <= set(self.study.names)
        if not self._lacks_columns:
            self.entries = {run: entry for run, entry in self._indexed.items() if self.stamps.get(run) == entry.stamp}
        self._read([run for run in self.stamps if run not in self.entries])
        self.sweeps = _read_sweeps(location)
        self._changed = len(self._indexed) != len(self.entries) or any(entry.fresh for entry in self.entries.values())

    def trust_study(self) -> None:
        """For a study.zarr that was copied without its runs."""
        self.entries, self._changed = self._indexed, self._lacks_columns

    @property
    def is_current(self) -> bool:
        """Whether study.zarr shows the runs that are there."""
        return self.study is not None and not self._changed

    @property
    def orphans(self) -> set[str]:
        """The runs with a result in study.zarr whose stores are gone."""
        return {run for run, entry in self._indexed.items() if run not in self.stamps and entry.status != "failed"}

    @property
    def study_has_no_stores(self) -> bool:
        return self._indexed.keys().isdisjoint(self.stamps)

    def check_replaceable(self) -> None:
        """Raise ForeignFilesError if study.zarr holds anything that no sweep wrote."""
        check_study_store(self.location, lambda: self.table()[0] if self.stamps or self.sweeps else ())

    def attributes(self, config_columns: list[str]) -> dict[str, Any]:
        return study_attributes(config_columns, self.sweeps, self.damaged)

    def rows(self, entries: Iterable[Entry]) -> list[Row]:
        entries = list(entries)
        old = [entry for entry in entries if entry.fresh is None]
        if old and self.study:
            summaries, variables = self.study.index("summary"), self.study.variables
            positions = {run: position for position, run in enumerate(variables["run"][1])}
        rows = []
        for entry in entries:
            if entry.fresh is None and entry.run in positions:
                rows.append(Row(entry.run, summaries[entry.position], (variables, positions[entry.run])))
            elif entry.fresh:
                rows.append(Row(entry.run, *entry.fresh))
            else:
                # It was superseded when study.zarr was written, by a run that has since been deleted.
                with open_archive(self.location, entry.run) as archive:
                    rows.append(Row(entry.run, *summarise(archive)))
        return rows

    def table(self) -> tuple[dict[str, Variable], dict[str, Any]]:
        """The study's variables and attributes."""
        if self.study and self.is_current:
            return self.study.variables, self.attributes(self.study.attributes["config_columns"])
        variables, config_columns = assemble(self.rows(newest(self.entries.values())))
        return variables, self.attributes(config_columns)

    def write(self) -> None:
        """Bring study.zarr up to date with this catalogue."""
        study = self.study
        if study and self.is_current and study.attributes == self.attributes(study.attributes["config_columns"]):
            study.verify()
            return
        self.check_replaceable()
        if study and (orphans := self.orphans):
            _log.warning(
                "The stores of %d run%s are gone from %s, so the study drops them. The earlier study is kept in %s.",
                *(len(orphans), "s" * (len(orphans) > 1), self.location.name("runs"), study.set_aside()),
            )
        entries = list(self.entries.values())
        rows = self.rows(newest(entries))
        summaries = {row.run: row.summary for row in rows}
        variables, config_columns = assemble(rows)
        index = {name: strings(getattr(entry, name) for entry in entries) for name in ("run", "stamp", "lineage")}
        index["status"] = strings(entry.status for entry in entries)
        index["requested"] = np.array([entry.requested for entry in entries], float)
        index["order"] = np.array([entry.order for entry in entries], np.int64)
        index["summary"] = strings(summaries.get(entry.run, "") for entry in entries)
        write_study(self.location, variables, self.attributes(config_columns), index)

    def _read(self, runs: list[str]) -> None:
        for run, content in self._fetch(runs):
            try:
                try:
                    self.entries[run] = self._entry(run, content)
                except DamagedStoreError:
                    # What went wrong on the way, or was replaced while it was read, is no damage.
                    self.entries[run] = self._entry(run, None)
            except DamagedStoreError:
                self.damaged.append(run_key(run))
            except FileNotFoundError:
                pass
        self.damaged.sort()

    def _entry(self, run: str, content: bytes | None) -> Entry:
        with open_archive(self.location, run, content) as archive:
            # Checking every byte of a large solution is not worth its download.
            if self.location.is_local or self._is_small(run):
                archive.verify()
            found = archive.attributes
            identity = str(found["lineage"]), float(found["requested"]), int(found["order"])
            return Entry(run, self.stamps[run], *identity, found["status"], fresh=summarise(archive))

    def _is_small(self, run: str) -> bool:
        return int(self.stamps[run].partition(":")[0]) <= _PREFETCH_BYTES

    def _fetch(self, runs: list[str]) -> Iterator[tuple[str, bytes | None]]:
        for start in range(0, len(runs), _PREFETCH_COUNT):
            part = runs[start : start + _PREFETCH_COUNT]
            contents = self.location.prefetch([run_key(run) for run in part if self._is_small(run)])
            yield from ((run, contents.get(run_key(run))) for run in part)


def with_catalogue(location: Location, action: Callable[[Catalogue], object]) -> Catalogue:
    """Act on what the folder holds now, passing over a damaged study.zarr."""
    for attempts_left in reversed(range(_REBUILD_ATTEMPTS)):
        try:
            try:
                action(catalogue := Catalogue(location))
            except (DamagedStoreError, FileNotFoundError):
                action(catalogue := Catalogue(location, use_study=False))
            break
        except ForeignFilesError:
            # They may be those of another command, which is writing the study just now.
            if not attempts_left:
                raise
    return catalogue


def rebuild_study(location: Location, attempts: int = _REBUILD_ATTEMPTS) -> Collection[str]:
    """Bring OUT/study.zarr up to date with the run stores, and return the runs that have one."""
    for _ in range(attempts):
        catalogue = with_catalogue(location, Catalogue.write)
        # Another command may have finished meanwhile, and then we have written an older study over its own.
        with suppress(DamagedStoreError):
            if _run_stamps(location) == catalogue.stamps:
                StudyStore(location).verify()
                break
    location.tidy()
    return catalogue.stamps.keys()


def record_sweep(location: Location, record: Mapping[str, Any]) -> None:
    """Remember a command. Repeating it only renews its time."""
    name = hashlib.sha256(to_json(record).encode()).hexdigest()[:16]
    timed = {**record, "time": datetime.now(UTC).isoformat(timespec="milliseconds")}
    location.write(f"sweeps/{name}.json", to_json(timed).encode())


def study_attributes(config_columns: list[str], sweeps: list[dict[str, Any]], damaged: list[str]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "config_columns": config_columns,
        "sweeps": to_json(sorted(sweeps, key=lambda record: str(record["time"]))),
        "damaged": damaged,
    }


def _run_stamps(location: Location) -> dict[str, str]:
    named = (
        (key.rpartition("/")[2].removesuffix(SUFFIX), key, stamp) for key, stamp in location.stamps("runs").items()
    )
    return {run: stamp for run, key, stamp in named if key == run_key(run)}


def _read_sweeps(location: Location) -> list[dict[str, Any]]:
    records = []
    for key in sorted(location.stamps("sweeps")):
        if re.fullmatch(r"sweeps/[0-9a-f]{16}\.json", key):
            # A lost record costs a line of the report, and no result.
            with suppress(ValueError, FileNotFoundError):
                records.append(json.loads(location.read(key)))
    return [record for record in records if isinstance(record, dict) and "time" in record]
