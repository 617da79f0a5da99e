"""Write and read OUT/study.zarr, which holds all runs as one dataset and an index of their run stores."""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import DamagedStoreError, StoreError, check_format_version
from ..locations import Location
from . import zarr_format
from .zarr_format import METADATA, Variable

FOLDER = "study.zarr"
INDEX = "index"


def write_study(
    location: Location, variables: Mapping[str, Variable], attributes: Mapping[str, Any], index: Mapping[str, Any]
) -> None:
    def files() -> Iterator[tuple[str, bytes]]:
        members: dict[str, Any] = {}
        checksums = {}
        indexed = {f"{INDEX}/{name}": (("store",), values) for name, values in index.items()}
        for key, content in zarr_format.encode({**variables, **indexed}, members):
            if not key.endswith(METADATA):
                checksums[key] = zlib.crc32(content)
            yield key, content
        members[INDEX] = zarr_format.group({"checksums": checksums}, {})
        yield f"{INDEX}/{METADATA}", json.dumps(zarr_format.group({"checksums": checksums})).encode()
        yield METADATA, zarr_format.to_json(zarr_format.group(attributes, members)).encode()

    location.replace_folder(FOLDER, files(), marker=METADATA)


class StudyStore:
    """An open study.zarr. It raises DamagedStoreError if it is absent, damaged, or replaced while it is read."""

    def __init__(self, location: Location) -> None:
        self._location = location
        try:
            root = json.loads(location.read(f"{FOLDER}/{METADATA}"))
            self.attributes: dict[str, Any] = root["attributes"]
            check_format_version(self.attributes["format_version"], location.name(FOLDER))
            self._members = zarr_format.members_of(root)
            self._checksums = self._members[INDEX]["attributes"]["checksums"]
        except (FileNotFoundError, ValueError, KeyError, TypeError) as error:
            raise self._damaged(error) from None

    @property
    def names(self) -> list[str]:
        return [name for name in self._members if name.partition("/")[0] != INDEX]

    def index(self, name: str) -> np.ndarray:
        return self._array(f"{INDEX}/{name}")

    def has_index(self, name: str) -> bool:
        return f"{INDEX}/{name}" in self._members

    def column(self, name: str) -> np.ndarray:
        return self._array(name)

    @cached_property
    def variables(self) -> dict[str, Variable]:
        return {name: (tuple(self._members[name].get("dimension_names", ())), self._array(name)) for name in self.names}

    def verify(self) -> None:
        for key in self._checksums:
            self._chunk(key)

    def back_up(self) -> str:
        """Copy the store to a folder that no sweep changes, and return the name of that folder."""
        folder = f"earlier/{hashlib.sha256(json.dumps(self._checksums).encode()).hexdigest()[:16]}"
        keys = [*self._checksums, *(f"{name}/{METADATA}" for name in self._members), METADATA]
        files = ((key, self._location.read(f"{FOLDER}/{key}")) for key in keys)
        self._location.replace_folder(f"{folder}/{FOLDER}", files, marker=METADATA)
        return self._location.name(folder)

    def _array(self, name: str) -> np.ndarray:
        try:
            return zarr_format.decode(name, self._members[name], self._chunk)
        except (StoreError, MemoryError):
            raise
        except Exception as error:
            raise self._damaged(error) from None

    def _chunk(self, key: str) -> bytes:
        try:
            content = self._location.read(f"{FOLDER}/{key}")
        except FileNotFoundError:
            raise self._damaged(f"{key} is missing") from None
        if zlib.crc32(content) != self._checksums.get(key):
            raise self._damaged(f"wrong checksum of {key}")
        return content

    def _damaged(self, cause: object) -> DamagedStoreError:
        return DamagedStoreError(f"{self._location.name(FOLDER)} is damaged ({cause}). Run the sweep again.")
