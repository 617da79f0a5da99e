"""A stored study, with what it takes to do its runs again: their configs, the user's source, and the data."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ...storage import StoreError, open_run, open_study
from ...storage.locations import locate
from ..planning.catalog import COMPONENTS
from ..planning.checks.data_files import file_digest
from ..planning.sources import FOLDER, Sources, digests_in
from ..spec import InputError

DATA = "data"
UNRECORDED = f"{FOLDER}/bundled"
"""The folder of a bundle with the source of the runs whose sweep kept no copy of it."""


@dataclass(frozen=True)
class StoredRow:
    run: str
    status: str
    iterations: int
    path: str
    digest: str
    versions: tuple[str, ...]
    """The versions of the solver, policy, problem and metrics; empty where they were not recorded."""

    @property
    def is_builtin(self) -> bool:
        """Whether the run is known to use none of the user's classes."""
        return all(self.versions[: len(COMPONENTS)]) and not digests_in(self.versions)


class Origin:
    """The study that is bundled or repeated, with one of `rows` for each run and one of `records` for each sweep."""

    def __init__(self, out: str, storage_options: Mapping[str, Any]) -> None:
        if out.lower().endswith(".zip") and Path(out).is_file():
            raise InputError(f"{out} is an archive. Unpack it, and give the folder.")
        self._out, self._storage_options = out, storage_options
        try:
            self.study = study = open_study(out, storage_options=storage_options)
            self.location = locate(out, storage_options)
            self.run_keys = list(self.location.stamps("runs"))
        except StoreError as error:
            raise InputError(str(error)) from error
        if not (study.sizes.get("run") and self.run_keys):
            raise InputError(f"{self.location} has no run stores. Give the whole `out` of a sweep.")
        self.records: list[dict[str, Any]] = json.loads(study.attrs.get("sweeps", "[]"))
        versions = zip(*(self.column(f"{part}_version") for part in (*COMPONENTS, "metric")), strict=True)
        columns = [self.column(name) for name in ("run", "status", "iterations", "problem_path", "input_digest")]
        self.rows = [StoredRow(*row) for row in zip(*columns, versions, strict=True)]

    def column(self, name: str) -> list[Any]:
        return self.study[name].values.tolist() if name in self.study.variables else [""] * self.study.sizes["run"]

    def last(self, key: str) -> Any:
        """Return the value of `key` from the latest sweep that recorded it."""
        return next((record[key] for record in reversed(self.records) if record.get(key)), None)

    def config(self, row: StoredRow) -> dict[str, Any]:
        try:
            return open_run(self._out, row.run, self._storage_options).config
        except StoreError as error:
            raise InputError(str(error)) from error

    def folder_of(self, versions: Sequence[str]) -> str | None:
        """Return the folder of the study that holds the user's source in these versions, if there is one."""
        digests = digests_in(versions)
        return next((folder for folder, code in self.source_folders.items() if digests and digests <= code), None)

    @cached_property
    def source_folders(self) -> dict[str, set[str]]:
        """The study's folders of source, newest first, each with the digests of its classes."""
        folders: dict[str, set[str]] = {}
        for sources in filter(None, (record.get("sources") for record in reversed(self.records))):
            folders.setdefault(sources["folder"], set()).update(sources["code"])
        return {folder: code for folder, code in folders.items() if self.sources(folder).content}

    def sources(self, folder: str) -> Sources:
        """Read a folder of source. The study may be a stranger's, so paths that lead outside it are refused."""
        if not folder.startswith(f"{FOLDER}/") or not stays_inside(folder):
            raise InputError(f"{self.location} has a sweep whose sources are said to lie in {folder!r}.")
        keys = [key for key in self.location.stamps(folder) if stays_inside(key) and "__pycache__" not in key]
        return Sources({key.removeprefix(f"{folder}/"): self.location.read(key) for key in keys})

    def data_files(self, folder: str | None = None) -> dict[str, str | None]:
        """Find, for each digest, a file on this machine that has that content. `folder` is searched first."""
        paths = {row.digest: row.path for row in self.rows if row.digest}
        if folder is not None and not Path(folder).expanduser().is_dir():
            raise InputError(f"data: {folder} is not a folder.")
        by_name: dict[str, list[Path]] = {}
        roots = [Path(folder).expanduser()] if folder else []
        roots += [Path(self._out, DATA)] if self.location.is_local else []
        for file in (file for root in roots if paths for file in sorted(root.rglob("*"))):
            by_name.setdefault(file.name, []).append(file)
        starts = dict.fromkeys([".", *(str(record.get("folder", ".")) for record in reversed(self.records))])
        digests: dict[str, str] = {}

        def found(digest: str, path: str) -> str | None:
            places = [os.path.normpath(Path(_home(start), _home(path))) for start in starts]
            for file in [*map(str, by_name.get(Path(path).name, ())), *places]:
                if os.path.isfile(file) and os.access(file, os.R_OK):  # noqa: PTH113 - Path raises on odd names
                    digests[file] = digests.get(file) or file_digest(file)
                    if digests[file] == digest:
                        return file
            return None

        return {digest: found(digest, path) for digest, path in paths.items()}

    def require_data(self, files: Mapping[str, str | None], advice: str) -> None:
        missing = {row.path: row.digest for row in self.rows if row.digest and files[row.digest] is None}
        if missing:
            path, digest = next(iter(missing.items()))
            more = f", nor {len(missing) - 1:,} more" * (len(missing) > 1)
            raise InputError(f"Cannot find the data file {path!r} with the SHA-256 {digest}{more}. {advice}")


def write_files(folder: Path, files: Mapping[str, bytes]) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def _home(path: str) -> str:
    return os.path.expanduser(path)  # noqa: PTH111 - Path raises for an unknown ~user


def stays_inside(key: str) -> bool:
    return not {"..", ""} & set(key.replace("\\", "/").split("/")) and ":" not in key
