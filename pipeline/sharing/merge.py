"""`saddlebench merge`: copy the runs of several studies into one, and leave those studies as they are."""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ...storage.formats.reference import FOLDER as REFERENCES
from ...storage.formats.reference import stored_references
from ...storage.formats.run_store import run_key
from ...storage.locations import Location, locate
from ...storage.studies.catalogue import Catalogue, Entry, newest, rebuild_study, with_catalogue
from ...storage.studies.ownership import FOLDERS
from ..execution.driver.out import checked_out
from ..messages import counted, notice, printable
from ..planning import sources as source_code
from ..spec import InputError
from .origin import stays_inside


def merge(outs: Sequence[str], out: str, storage_options: Mapping[str, Any]) -> None:
    """Add to the study in `out` the runs, records, reference solutions and user's source of each study in `outs`."""
    target = locate(out, storage_options)
    sources = [_source(locate(each, storage_options), target) for each in outs]
    present = checked_out(target, ())
    target.check_writable()

    best: dict[str, tuple[Entry, Catalogue]] = {}
    for catalogue in (present, *sources):
        for run, entry in catalogue.entries.items():
            if run not in best or _precedence(entry) > _precedence(best[run][0]):
                best[run] = entry, catalogue
    for source in sources:
        _copy_records(source.location, target)
        _copy_source_code(source.location, target)
        for name in filter(stays_inside, stored_references(source.location) - stored_references(target)):
            _copy(source.location, target, f"{REFERENCES}/{name}.npz")
    copied = {run: catalogue for run, (_, catalogue) in best.items() if catalogue is not present}
    for run, catalogue in copied.items():
        _copy(catalogue.location, target, run_key(run))
    rebuild_study(target)

    shown = len(newest(entry for entry, _ in best.values()))
    older = f", and {len(best) - shown:,} that these supersede" * (len(best) > shown)
    print(f"Copied {counted(len(copied), 'run')}. {target} now has {counted(shown, 'run')}{older}.")
    for source in (source for source in sources if source.damaged):
        notice(f"damaged run stores are left out: see saddlebench status {source.location}.")


def _source(location: Location, target: Location) -> Catalogue:
    """Return the catalogue of a study to copy from. Refuse it if writing to `target` could change it."""
    own, written = _place(location), _place(target)
    if written.startswith(own) or any(own.startswith(f"{written}{name}/") for name in (*FOLDERS, "study.zarr")):
        raise InputError(f"out={target} would write into {location}, which merge never changes. Choose another folder.")
    catalogue = with_catalogue(location, lambda _: None)
    if not catalogue.entries:
        raise InputError(f"{location} has no run stores. Give the whole `out` of a sweep.")
    return catalogue


def _place(location: Location) -> str:
    """Return the folder with its links resolved and a final slash, so that what it contains begins with it."""
    name = Path(str(location)).expanduser().resolve().as_posix() if location.is_local else str(location)
    return name.rstrip("/") + "/"


def _precedence(entry: Entry) -> tuple[bool, float]:
    """Order the copies of one run as `open_study` does: a result before a failure, and then the later request."""
    return entry.status != "failed", entry.requested


def _copy(source: Location, target: Location, key: str) -> None:
    def stream(file: IO[bytes]) -> None:
        with source.open(key) as original:
            shutil.copyfileobj(original, file)

    target.write(key, stream)


def _copy_records(source: Location, target: Location) -> None:
    """Copy the records of the sweeps. Of a command that both studies record, the later time is kept."""
    for key in filter(stays_inside, source.stamps("sweeps")):
        if _time(source, key) > _time(target, key):
            _copy(source, target, key)


def _time(location: Location, key: str) -> str:
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        return str(json.loads(location.read(key))["time"])
    return ""


def _copy_source_code(source: Location, target: Location) -> None:
    present = target.stamps(source_code.FOLDER)
    for key in filter(stays_inside, source.stamps(source_code.FOLDER)):
        if "__pycache__" in key:
            continue
        if key not in present:
            _copy(source, target, key)
        elif source.read(key) != target.read(key):
            notice(f"{printable(source.name(key))} differs from the file of that name in {target}, which is kept.")
