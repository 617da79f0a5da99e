"""A study's folder, on disk or behind any fsspec URL, with writes that are complete or absent."""

import errno
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from .credentials import redact, secrets_of
from .errors import StoreError

_TEMPORARY = ".tmp"
_ABANDONED_AFTER_SECONDS = 24 * 3600
_SPOOL_BYTES = 16 << 20


def temporary_name() -> str:
    return f".{uuid.uuid4().hex}{_TEMPORARY}"


def locate(out: "str | os.PathLike[str] | Location", storage_options: Mapping[str, Any] | None = None) -> "Location":
    if isinstance(out, Location):
        return out
    url = os.fspath(out)
    for prefix in ("file://", "local://"):
        url = url.removeprefix(prefix)
    if "://" in url:
        return RemoteLocation(url, storage_options or {})
    return LocalLocation(url)


class Location:
    """Keys are paths below the folder, with `/`. A missing key raises FileNotFoundError, all else StoreError."""

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self._secrets = secrets_of(url, options)
        self._shown = self.redact(url).rstrip("/")

    def __str__(self) -> str:
        return self._shown or "/"

    __repr__ = __str__

    def name(self, key: str) -> str:
        """The place of a key, as it may be shown."""
        return f"{self._shown}/{key}"

    def redact(self, text: str) -> str:
        return redact(text, self._secrets)

    def open(self, key: str) -> IO[bytes]:
        raise NotImplementedError

    def read(self, key: str) -> bytes:
        raise NotImplementedError

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The content of some of these small files, where asking for many at once is faster."""
        return {}

    def create(self, key: str) -> Any:
        """A context manager giving a binary file, which replaces `key` in one step when the block ends well."""
        raise NotImplementedError

    def stamps(self, folder: str) -> dict[str, str]:
        """Every file below a folder, with a text that changes when the file does: its size, `:`, and a version."""
        raise NotImplementedError

    def remove(self, key: str) -> None:
        """Delete a file, if it exists."""
        raise NotImplementedError

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        """Replace a folder by these files. Readers do not find `marker`, the last of them, in a half-written one."""
        raise NotImplementedError

    def tidy(self) -> None:
        """Delete temporary files that killed processes left long ago."""

    def write(self, key: str, content: bytes) -> None:
        with self.create(key) as file:
            file.write(content)

    def check_writable(self) -> None:
        probe = temporary_name()
        try:
            self.write(probe, b"probe")
        except StoreError as error:
            raise StoreError(str(error).replace(self.name(probe), f"to {self}")) from None
        self.remove(probe)

    def _error(self, action: str, key: str, error: Exception) -> StoreError:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Finished runs are safe: free some space and run the command again"
        else:
            cause = getattr(error, "strerror", None) or f"{type(error).__name__}: {error}"
        return StoreError(self.redact(f"Cannot {action} {self.name(key)}: {cause}."))


class LocalLocation(Location):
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
            for path in self._root.glob(f"{folder}.{'[0-9a-f]' * 32}{_TEMPORARY}"):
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


class RemoteLocation(Location):
    # On these one upload is the commit, and a rename would be a copy.
    _OBJECT_STORES = frozenset({"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oss"})

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        from fsspec.core import url_to_fs

        super().__init__(url, options)
        self._url, self._options = url, dict(options)
        try:
            self._fs, root = url_to_fs(url, **options)
        except Exception as error:
            advice = " (pip install 'saddlebench[s3]')" * (isinstance(error, ImportError) and url.startswith("s3"))
            raise StoreError(self.redact(f"Cannot open {self}: {error}{advice}")) from None
        self._root = root.rstrip("/")
        self._uploads_commit = url.rpartition("::")[2].partition("://")[0] in self._OBJECT_STORES

    def __reduce__(self) -> tuple[Any, ...]:
        return RemoteLocation, (self._url, self._options)

    @contextmanager
    def _doing(self, action: str, key: str) -> Iterator[str]:
        """Each backend has exceptions of its own, and their text may quote a credential."""
        try:
            # Other processes write here too, so a remembered listing is worthless.
            self._fs.invalidate_cache()
            yield f"{self._root}/{key}"
        except Exception as error:
            if action == "read" and isinstance(error, FileNotFoundError):
                raise FileNotFoundError(self.name(key)) from None
            raise self._error(action, key, error) from None

    def open(self, key: str) -> IO[bytes]:
        with self._doing("read", key) as path:
            return self._fs.open(path, "rb", block_size=1 << 20)

    def read(self, key: str) -> bytes:
        with self._doing("read", key) as path:
            return self._fs.cat_file(path)

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        with self._doing("list", "runs"):
            paths = [f"{self._root}/{key}" for key in keys]
            contents = self._fs.cat_ranges(paths, [None] * len(keys), [None] * len(keys), on_error="return")
        return {key: content for key, content in zip(keys, contents, strict=True) if isinstance(content, bytes)}

    @contextmanager
    def create(self, key: str) -> Iterator[IO[bytes]]:
        with tempfile.SpooledTemporaryFile(_SPOOL_BYTES) as file:
            try:
                yield file
            except OSError as error:
                raise self._error("write", key, error) from None
            file.seek(0)
            with self._doing("write", key) as path:
                if self._uploads_commit:
                    self._fs.pipe_file(path, file.read())
                    return
                folder = path.rpartition("/")[0]
                temporary = f"{folder}/{temporary_name()}"
                self._fs.makedirs(folder, exist_ok=True)
                self._fs.pipe_file(temporary, file.read())
                self._fs.mv(temporary, path)

    def stamps(self, folder: str) -> dict[str, str]:
        with self._doing("list", folder) as path:
            try:
                listing = self._fs.find(path, detail=True)
            except FileNotFoundError:
                return {}
        start = len(self._root.lstrip("/"))
        return {name.lstrip("/")[start:].lstrip("/"): _remote_stamp(info) for name, info in listing.items()}

    def remove(self, key: str) -> None:
        with self._doing("delete", key) as path, suppress(FileNotFoundError):
            self._fs.rm_file(path)

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        from concurrent.futures import ThreadPoolExecutor

        stale = set(self.stamps(folder))
        self.remove(f"{folder}/{marker}")
        contents = {f"{folder}/{key}": content for key, content in files}
        stale -= contents.keys()
        last = contents.pop(f"{folder}/{marker}")
        with ThreadPoolExecutor(8 if self._uploads_commit else 1) as pool:
            list(pool.map(self.write, contents, contents.values()))
            list(pool.map(self.remove, stale))
        self.write(f"{folder}/{marker}", last)


def _remote_stamp(info: Mapping[str, Any]) -> str:
    names = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "modify", "created")
    return f"{info.get('size') or 0}:{next((info[name] for name in names if info.get(name)), '')}"
