"""A study behind an fsspec URL."""

import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import IO, Any

from fsspec.core import url_to_fs

from .errors import StoreError
from .location import Location, temporary_name

_SPOOL_BYTES = 16 << 20


class RemoteLocation(Location):
    # On these one upload is the commit, and a rename would be a copy.
    _OBJECT_STORES = frozenset({"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oss"})

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        super().__init__(url, options)
        self._url, self._options = url, dict(options)
        try:
            self._fs, root = url_to_fs(url, **options)
        except Exception as error:
            advice = " (pip install s3fs)" * (isinstance(error, ImportError) and url.startswith("s3"))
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
