"""A study in a folder on a disk or a network file system."""

import errno
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from .location import TEMPORARY, Location, temporary_name

_ABANDONED_AFTER_SECONDS = 24 * 3600


class LocalLocation(Location):
    is_local = True

    def __init__(self, path: str) -> None:
        super().__init__(path, {})
        self._root = Path(path).expanduser().absolute()

    def open(self, key: str) -> IO[bytes]:
        try:
            return (self._root / key).open("rb")
        except (FileNotFoundError, NotADirectoryError):
            raise FileNotFoundError(self.name(key)) from None
        except OSError as error:
            raise self._error("read", key, error) from None

    def read(self, key: str) -> bytes:
        with self.open(key) as file:
            return file.read()

    @contextmanager
    def create(self, key: str) -> Iterator[IO[bytes]]:
        target = self._root / key
        temporary = _temporary_beside(target)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            with temporary.open("wb") as file:
                yield file
                file.flush()
                # Without this a power cut can leave the new name on an empty file.
                os.fsync(file.fileno())
            temporary.replace(target)
        except BaseException as error:
            with suppress(OSError):
                temporary.unlink()
            if isinstance(error, OSError):
                raise self._error("write", key, error) from None
            raise

    def stamps(self, folder: str) -> dict[str, str]:
        found: dict[str, str] = {}
        try:
            with os.scandir(self._root / folder) as entries:
                for entry in entries:
                    if entry.is_dir():
                        found.update(self.stamps(f"{folder}/{entry.name}"))
                        continue
                    with suppress(FileNotFoundError):
                        status = entry.stat()
                        found[f"{folder}/{entry.name}"] = f"{status.st_size}:{status.st_mtime_ns}"
        except (FileNotFoundError, NotADirectoryError):
            pass
        except OSError as error:
            raise self._error("list", folder, error) from None
        return found

    def remove(self, key: str) -> None:
        try:
            (self._root / key).unlink(missing_ok=True)
        except OSError as error:
            raise self._error("delete", key, error) from None

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        target = self._root / folder
        new = _temporary_beside(target)
        try:
            for key, content in files:
                (new / key).parent.mkdir(parents=True, exist_ok=True)
                (new / key).write_bytes(content)
            _swap(new, target)
        except OSError as error:
            raise self._error("write", folder, error) from None
        finally:
            _delete(new)

    def tidy(self) -> None:
        for folder in ("", "runs/*/", "checkpoints/", "sweeps/"):
            for path in self._root.glob(f"{folder}.{'[0-9a-f]' * 32}{TEMPORARY}"):
                with suppress(OSError):
                    if time.time() - path.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                        _delete(path)


def _temporary_beside(target: Path) -> Path:
    return target.with_name(temporary_name())


def _delete(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path, ignore_errors=True)
    else:
        with suppress(OSError):
            path.unlink()


def _swap(new: Path, target: Path) -> None:
    """A rename cannot replace a full folder, and another command may put its own there between our two renames."""
    while True:
        old = _temporary_beside(target)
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
