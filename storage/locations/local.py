"""A study in a folder on a disk or a network file system."""

import errno
import os
import shutil
import stat
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO

from .location import TEMPORARY, Content, Location, temporary_name

_ABANDONED_AFTER_SECONDS = 24 * 3600


class LocalLocation(Location):
    is_local = True

    def __init__(self, path: str) -> None:
        super().__init__(path, {})
        self._root = Path(path).expanduser().absolute()

    def _open(self, key: str) -> IO[bytes]:
        return (self._root / key).open("rb", buffering=0)

    def read(self, key: str) -> bytes:
        return self._retry("read", key, (self._root / key).read_bytes)

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        contents = {}
        for key in keys:
            with suppress(OSError), self._open(key) as file:
                contents[key] = file.read()
        return contents

    def write(self, key: str, content: Content) -> None:
        self._retry("write", key, lambda: _write(self._root / key, content))

    def stamps(self, folder: str) -> dict[str, str]:
        return self._retry("list", folder, lambda: dict(_stamps(self._root, folder)))

    def remove(self, key: str) -> None:
        self._retry("delete", key, lambda: (self._root / key).unlink(missing_ok=True))

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        target = self._root / folder
        new = target.with_name(temporary_name())

        def put(key: str, content: bytes) -> None:
            (new / key).parent.mkdir(parents=True, exist_ok=True)
            (new / key).write_bytes(content)

        try:
            for key, content in files:
                self._retry("write", folder, partial(put, key, content))
            self._retry("write", folder, lambda: _swap(new, target))
        finally:
            _delete(new)

    def ancestry(self) -> Iterator[tuple[Location, str]]:
        real = Path(os.path.realpath(self._root))
        return ((LocalLocation(str(path.parent)), path.name) for path in (real, *real.parents) if path.name)

    def remove_temporary_files(self) -> None:
        for folder in ("", "runs/*/", "checkpoints/", "sweeps/"):
            for path in self._root.glob(f"{folder}.{'[0-9a-f]' * 32}{TEMPORARY}"):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                        _delete(path)


def _write(target: Path, content: Content) -> None:
    temporary = target.with_name(temporary_name())
    try:
        with _create(temporary) as file:
            if callable(content):
                content(file)
            else:
                file.write(content)
            file.flush()
            # Without this a power cut can leave the new name on an empty file.
            os.fsync(file.fileno())
        temporary.replace(target)
    except BaseException:
        with suppress(OSError):
            temporary.unlink()
        raise


def _create(path: Path) -> IO[bytes]:
    try:
        return path.open("wb")
    except (FileNotFoundError, NotADirectoryError):
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("wb")


def _stamps(root: Path, key: str) -> Iterator[tuple[str, str]]:
    try:
        with os.scandir(root / key) as entries:
            for entry in entries:
                if entry.is_dir():
                    yield from _stamps(root, f"{key}/{entry.name}")
                    continue
                with suppress(FileNotFoundError):
                    yield f"{key}/{entry.name}", _stamp(entry.stat())
    except (FileNotFoundError, NotADirectoryError):
        with suppress(FileNotFoundError, NotADirectoryError):
            # The key is a file or a broken link. If it is a folder, another process has only just created it.
            if not stat.S_ISDIR((status := (root / key).lstat()).st_mode):
                yield key, _stamp(status)


def _stamp(status: os.stat_result) -> str:
    return f"{status.st_size}:{status.st_mtime_ns}"


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def _swap(new: Path, target: Path) -> None:
    """Put the folder `new` in place of `target`.

    A rename cannot replace a folder that has files, so the old one is moved away first. We repeat this if another
    process puts its own folder there between the two renames.
    """
    while True:
        old = target.with_name(temporary_name())
        with suppress(FileNotFoundError):
            target.rename(old)
        try:
            new.rename(target)
        except OSError as error:
            if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                raise
        else:
            return
        finally:
            _delete(old)
