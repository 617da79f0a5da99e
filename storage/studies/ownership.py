"""Tell the files that sweeps wrote from the user's own, so that a sweep replaces only what it can rebuild."""

import json
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

from ..errors import ForeignFilesError, StoreError
from ..formats.study_store import FOLDER, INDEX
from ..formats.zarr_format import METADATA
from ..locations import Location

FOLDERS = ("runs", "sweeps", "checkpoints", "sources", "references", "earlier", "figures")
_ATTRIBUTES = {"format_version", "config_columns", "sweeps", "damaged"}
# File managers, NFS and interrupted writes leave these files behind.
_IGNORED_FILES = re.compile(r"\.DS_Store|\._.*|Thumbs\.db|desktop\.ini|\.nfs[0-9a-f]+|\.[0-9a-f]{32}\.tmp|")
_ZARR_FILES = re.compile(r"zarr\.json|c(\.\d+)*")


def check_place(location: Location) -> None:
    """Refuse an `out` inside a Zarr store or among another study's files, where a sweep might delete it."""
    if _is_zarr(location, ""):
        raise ForeignFilesError(f"out={location} is a Zarr store. `out` is the folder that holds {FOLDER} and runs/.")
    for parent, name in location.ancestry():
        if name == FOLDER or (name.endswith(".zarr") and _is_zarr(parent, f"{name}/")):
            raise ForeignFilesError(
                f"out={location} leads into the Zarr store {parent.name(name)}. Choose a folder outside it."
            )
        if name in FOLDERS and _is_zarr(parent, f"{FOLDER}/{INDEX}/") and not _is_zarr(location, f"{FOLDER}/"):
            raise ForeignFilesError(
                f"out={location} lies among the files of the study in {parent}. "
                f"Give out={parent} to add to that study, or choose a folder outside it."
            )


def check_study_store(location: Location, rebuilt_names: Callable[[], Iterable[str]]) -> None:
    """Refuse a study.zarr that no sweep wrote, or to which the user has added. A damaged one is accepted.

    `rebuilt_names` returns the names of the variables that a rebuild from the run stores would write.
    """
    keys = [key.removeprefix(FOLDER).lstrip("/") for key in location.stamps(FOLDER)]
    if keys == [""] and location.stamps(FOLDER).keys() == {FOLDER}:
        raise _foreign(location, "is not a study")
    keys = [key for key in keys if not _IGNORED_FILES.fullmatch(key.rpartition("/")[2])]
    if not keys:
        return
    attributes = _attributes(location, f"{FOLDER}/{METADATA}")
    checksums = (_attributes(location, f"{FOLDER}/{INDEX}/{METADATA}") or {}).get("checksums", {})
    is_indexed = checksums or any(key.startswith(f"{INDEX}/stamp/") for key in keys)
    if attributes is not None and not (is_indexed and "format_version" in attributes):
        raise _foreign(location, "was not written by a sweep")
    if added := sorted((attributes or {}).keys() - _ATTRIBUTES):
        raise _foreign(location, f"has the attribute {added[0]}, which no sweep wrote")

    # An empty array has no chunk, so it has no checksum and no data that could be lost.
    chunks = [key for key in keys if key.rpartition("/")[2] != METADATA and key not in checksums]
    known = {INDEX, *rebuilt_names()} if chunks else set()
    for key in chunks:
        name, _, file = key.rpartition("/")
        if not _ZARR_FILES.fullmatch(file) or (name not in known and name.partition("/")[0] != INDEX):
            cause = f"holds {key}, which no sweep wrote" if is_indexed else "was not written by a sweep"
            raise _foreign(location, cause)


def _foreign(location: Location, what: str) -> ForeignFilesError:
    return ForeignFilesError(
        f"{location.name(FOLDER)} {what}, and a sweep would replace it. Move it away, or choose another `out`."
    )


def _attributes(location: Location, key: str) -> dict[str, Any] | None:
    """Return the attributes of a Zarr array or group, or None if its metadata are missing or damaged."""
    with suppress(FileNotFoundError, ValueError, AttributeError, TypeError):
        return dict(json.loads(location.read(key)).get("attributes", {}))
    return None


def _is_zarr(location: Location, prefix: str) -> bool:
    for name in (METADATA, ".zgroup", ".zarray"):
        # We may have no right to look into the folders above ours.
        with suppress(FileNotFoundError, StoreError):
            location.read(prefix + name)
            return True
    return False
