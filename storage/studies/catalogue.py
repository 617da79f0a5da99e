"""List the runs in a study's folder, and keep study.zarr up to date with them."""

import hashlib
import json
import logging
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count, repeat
from typing import Any

import numpy as np

from ..errors import FORMAT_VERSION, DamagedStoreError, ForeignFilesError
from ..formats.run_store import SUFFIX, open_run_store, run_key
from ..formats.study_store import StudyStore, write_study
from ..formats.zarr_format import Variable, strings, to_json
from ..locations import Location
from .descriptions import DescribingLocation
from .ownership import check_study_store
from .variables import ORIGIN, Curves, Row, assemble, summarise

_PREFETCH_BYTES = 1 << 19
_PREFETCH_COUNT = 256
_REBUILD_ATTEMPTS = 3
_INDEX_TYPES = {"run": "O", "stamp": "O", "lineage": "O", "requested": "f8", "order": "i8", "status": "O"}

_log = logging.getLogger(__name__)


@dataclass(slots=True)
class Entry:
    """The index entry of one intact run store."""

    run: str
    stamp: str
    lineage: str
    requested: float
    order: int
    status: str
    position: int = -1
    """The run's position in the index of study.zarr, or -1."""
    supersedes: str = ""
    """The lineages of the same run under smaller limits, separated by spaces."""
    summary: tuple[str, Curves] | None = None
    """Set only if the run store was read, because study.zarr lacks the run or is out of date."""


def newest(entries: Iterable[Entry]) -> list[Entry]:
    """Return the runs that a study shows: the newest of each lineage, in the order in which they were requested.

    A run is also left out if a later one with a larger limit supersedes it.
    """
    entries = list(entries)
    longer = longer_runs(entries)
    latest: dict[str, Entry] = {}
    for entry in sorted(entries, key=lambda entry: (entry.requested, entry.run)):
        rival = latest.get(entry.lineage)
        # Two studies may hold the very same run, and then we prefer a result to a failure.
        if not (rival and rival.run == entry.run and entry.status == "failed"):
            latest[entry.lineage] = entry
    shown = (entry for entry in latest.values() if entry.lineage not in longer)
    return sorted(shown, key=lambda entry: (entry.order, entry.requested, entry.run))


def longer_runs(entries: Collection[Entry]) -> dict[str, str]:
    """Map each lineage that a larger limit has superseded to the lineage that took its place."""
    if not any(entry.supersedes for entry in entries):
        return {}
    in_time = sorted(entries, key=lambda entry: entry.requested)
    latest = {entry.lineage: entry for entry in in_time}
    longer = {}
    for entry in in_time:
        for shorter in filter(None, map(latest.get, entry.supersedes.split())):
            if shorter.requested < entry.requested and (entry.status != "failed" or shorter.status == "failed"):
                longer[shorter.lineage] = entry.lineage
    for lineage in longer:
        # Limits only grow along a chain, so it ends. The bound is for stores that say otherwise.
        for _ in longer:
            if longer[lineage] not in longer:
                break
            longer[lineage] = longer[longer[lineage]]
    return longer


class Catalogue:
    """The runs that a folder holds now. Only run stores that changed since study.zarr was written are read."""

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
                columns = [study.index(name).tolist() for name in _INDEX_TYPES]
                supersedes = study.index("supersedes").tolist() if study.has_index("supersedes") else repeat("")
                self._indexed = {row[0]: Entry(*row) for row in zip(*columns, count(), supersedes)}
                self.study = study
        self.stamps = _run_stamps(location)
        self._lacks_columns = self.study is not None and not set(ORIGIN) <= set(self.study.names)
        if not self._lacks_columns:
            self.entries = {run: entry for run, entry in self._indexed.items() if self.stamps.get(run) == entry.stamp}
        unread = [run for run in self.stamps if run not in self.entries]
        for start in range(0, len(unread), _PREFETCH_COUNT):
            self._read(unread[start : start + _PREFETCH_COUNT])
        self.damaged.sort()
        self.sweeps = _read_sweeps(location)
        self._changed = len(self._indexed) != len(self.entries) or any(entry.summary for entry in self.entries.values())

    def trust_study(self) -> None:
        """Take the runs from the index of study.zarr, for a study that was copied without its run stores."""
        self.entries, self._changed = self._indexed, self._lacks_columns

    @property
    def is_current(self) -> bool:
        """Whether study.zarr matches the run stores."""
        return self.study is not None and not self._changed

    @property
    def orphans(self) -> set[str]:
        """The runs with a result in study.zarr whose stores are gone."""
        return {run for run, entry in self._indexed.items() if run not in self.stamps and entry.status != "failed"}

    @property
    def study_has_no_stores(self) -> bool:
        return self._indexed.keys().isdisjoint(self.stamps)

    def limits(self) -> list[tuple[int, float | None]]:
        """Return the pairs of stop.max_iter and stop.max_seconds that occur in the study."""
        names = "stop_max_iter", "stop_max_seconds"
        configs = (json.loads(entry.summary[0])["config"] for entry in self.entries.values() if entry.summary)
        pairs = {tuple(config.get(name) for name in names) for config in configs}
        if self.study and set(names) <= set(self.study.names):
            try:
                pairs.update(map(tuple, np.unique(np.nan_to_num([*map(self.study.column, names)]), axis=1).T.tolist()))
            except DamagedStoreError:
                return Catalogue(self.location, use_study=False).limits()
        return sorted({(int(most), seconds or None) for most, seconds in pairs if most is not None}, key=repr)

    def check_replaceable(self) -> None:
        """Raise ForeignFilesError if study.zarr holds anything that no sweep wrote."""
        check_study_store(self.location, lambda: self.table()[0] if self.stamps or self.sweeps else ())

    def attributes(self, config_columns: list[str]) -> dict[str, Any]:
        return study_attributes(config_columns, self.sweeps, self.damaged)

    def rows(self, entries: Iterable[Entry]) -> list[Row]:
        entries = list(entries)
        if self.study and any(entry.summary is None for entry in entries):
            summaries, variables = self.study.index("summary"), self.study.variables
            positions = {run: position for position, run in enumerate(variables["run"][1])}
        rows = []
        for entry in entries:
            if entry.summary is None and entry.run in positions:
                rows.append(Row(entry.run, summaries[entry.position], (variables, positions[entry.run])))
            elif entry.summary:
                rows.append(Row(entry.run, *entry.summary))
            else:
                # It was superseded when study.zarr was written, by a run that has since been deleted.
                with open_run_store(self.location, entry.run) as store:
                    rows.append(Row(entry.run, *summarise(store)))
        return rows

    def table(self) -> tuple[dict[str, Variable], dict[str, Any]]:
        """Return the study's variables and attributes."""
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
                *(len(orphans), "s" * (len(orphans) > 1), self.location.name("runs"), study.back_up()),
            )
        entries = list(self.entries.values())
        rows = self.rows(newest(entries))
        summaries = {row.run: row.summary for row in rows}
        variables, config_columns = assemble(rows)
        index = {name: np.array([getattr(e, name) for e in entries], dtype) for name, dtype in _INDEX_TYPES.items()}
        index["summary"] = strings(summaries.get(entry.run, "") for entry in entries)
        index["supersedes"] = strings(entry.supersedes for entry in entries)
        location = DescribingLocation(self.location, variables, config_columns)
        write_study(location, variables, self.attributes(config_columns), index)

    def _read(self, runs: list[str]) -> None:
        keys = {run: run_key(run) for run in runs}
        contents = self.location.prefetch([key for run, key in keys.items() if self._is_small(run)])
        for run, key in keys.items():
            try:
                try:
                    self.entries[run] = self._entry(run, contents.get(key))
                except DamagedStoreError:
                    # Read it again: the transfer may have failed, or a worker may have replaced the file.
                    self.entries[run] = self._entry(run, None)
            except DamagedStoreError:
                self.damaged.append(key)
            except FileNotFoundError:
                pass

    def _entry(self, run: str, content: bytes | None) -> Entry:
        with open_run_store(self.location, run, content) as store:
            # Checking every byte of a large solution is not worth its download.
            if self.location.is_local or self._is_small(run):
                store.verify()
            found = store.attributes
            identity = str(found["lineage"]), float(found["requested"]), int(found["order"])
            return Entry(run, self.stamps[run], *identity, found["status"], -1, found["supersedes"], summarise(store))

    def _is_small(self, run: str) -> bool:
        return int(self.stamps[run].partition(":")[0]) <= _PREFETCH_BYTES


def with_catalogue(location: Location, action: Callable[[Catalogue], object]) -> Catalogue:
    """Call `action` on the folder's catalogue, and return the catalogue. A damaged study.zarr is ignored."""
    for attempts_left in reversed(range(_REBUILD_ATTEMPTS)):
        try:
            try:
                action(catalogue := Catalogue(location))
            except (DamagedStoreError, FileNotFoundError):
                action(catalogue := Catalogue(location, use_study=False))
            break
        except ForeignFilesError:
            # The files may belong to another command that is writing the study right now.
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
    location.remove_temporary_files()
    return catalogue.stamps.keys()


def record_sweep(location: Location, record: Mapping[str, Any]) -> None:
    """Store the record of a command in sweeps/. Repeating the command only updates the time in its record."""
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
    stamps = location.stamps("runs")
    return {run: stamps[key] for key in stamps if key == run_key(run := key.rpartition("/")[2].removesuffix(SUFFIX))}


def _read_sweeps(location: Location) -> list[dict[str, Any]]:
    records = []
    for key in sorted(location.stamps("sweeps")):
        if re.fullmatch(r"sweeps/[0-9a-f]{16}\.json", key):
            # A lost record costs a line of the report, and no result.
            with suppress(ValueError, FileNotFoundError):
                records.append(json.loads(location.read(key)))
    return [record for record in records if isinstance(record, dict) and "time" in record]
