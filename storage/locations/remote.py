"""A study behind an fsspec URL."""

import copy
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from io import BytesIO
from typing import IO, Any, TypeVar

from fsspec import AbstractFileSystem
from fsspec.core import url_to_fs

from ..errors import StoreError
from .location import TEMPORARY, Content, Location, temporary_name

_T = TypeVar("_T")


class RemoteLocation(Location):
    # On object stores an upload is atomic, and a rename would copy the data.
    _OBJECT_STORES = frozenset({"s3", "s3a", "gs", "gcs", "az", "abfs", "abfss", "oss"})
    # Each backend has exceptions of its own, and their text may quote a credential.
    _backend_errors = Exception

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        super().__init__(url, options)
        self._url, self._options = url, dict(options)
        try:
            self._fs, root = url_to_fs(url, **options)
        except Exception as error:
            advice = " (pip install s3fs)" * (isinstance(error, ImportError) and url.startswith("s3"))
            raise StoreError(self.redact(f"Cannot open {self}: {error}{advice}")) from None
        self._root = root.rstrip("/")
        self._has_atomic_uploads = url.rpartition("::")[2].partition("://")[0] in self._OBJECT_STORES

    def __reduce__(self) -> tuple[Any, ...]:
        state = {"patience": self.patience, "_has_answered": self._has_answered}
        return RemoteLocation, (self._url, self._options), state

    def _request(self, action: str, key: str, request: Callable[[str], _T]) -> _T:
        def attempt() -> _T:
            # Other processes write here too, so a cached listing may be out of date.
            self._fs.invalidate_cache()
            return request(f"{self._root}/{key}")

        return self._retry(action, key, attempt)

    def _open(self, key: str) -> IO[bytes]:
        self._fs.invalidate_cache()
        return self._fs.open(f"{self._root}/{key}", "rb", block_size=1 << 20)

    def read(self, key: str) -> bytes:
        return self._request("read", key, self._fs.cat_file)

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        paths, whole = [f"{self._root}/{key}" for key in keys], [None] * len(keys)
        contents = self._request("list", "runs", lambda _: self._fs.cat_ranges(paths, whole, whole, on_error="return"))
        return {key: content for key, content in zip(keys, contents, strict=True) if isinstance(content, bytes)}

    def write(self, key: str, content: Content) -> None:
        if callable(content):
            content(buffer := BytesIO())
            content = buffer.getvalue()
        data = bytes(content)

        def upload(path: str) -> None:
            if self._has_atomic_uploads:
                self._fs.pipe_file(path, data)
                return
            folder = path.rpartition("/")[0]
            temporary = f"{folder}/{temporary_name()}"
            self._fs.makedirs(folder, exist_ok=True)
            self._fs.pipe_file(temporary, data)
            self._fs.mv(temporary, path)

        self._request("write", key, upload)

    def stamps(self, folder: str) -> dict[str, str]:
        # By default, fsspec's generic `find` treats a folder that it failed to list as empty.
        strictly = {"on_error": "raise"} if type(self._fs).find is AbstractFileSystem.find else {}

        def find(path: str) -> dict[str, Any]:
            try:
                return self._fs.find(path, detail=True, **strictly)
            except FileNotFoundError:
                return {}
            except NotADirectoryError:
                return {path: {}}

        start, listing = len(self._root.lstrip("/")), self._request("list", folder, find)
        return {name.lstrip("/")[start:].lstrip("/"): _remote_stamp(info) for name, info in listing.items()}

    def remove(self, key: str) -> None:
        def delete(path: str) -> None:
            with suppress(FileNotFoundError):
                self._fs.rm_file(path)

        self._request("delete", key, delete)

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        # A temporary file may belong to another command, which is about to rename it.
        stale = {key for key in self.stamps(folder) if not key.endswith(TEMPORARY)}
        contents = {f"{folder}/{key}": content for key, content in files}
        self.remove(f"{folder}/{marker}")
        stale -= contents.keys()
        last = contents.pop(f"{folder}/{marker}")
        with ThreadPoolExecutor(8 if self._has_atomic_uploads else 1) as pool:
            # Delete first, so that each file left by an interruption is in the old index or in the new study.
            list(pool.map(self.remove, stale))
            list(pool.map(self.write, contents, contents.values()))
        self.write(f"{folder}/{marker}", last)

    def ancestry(self) -> Iterator[tuple[Location, str]]:
        root = self._root
        while "/" in root.strip("/"):
            root, _, name = root.rpartition("/")
            parent = copy.copy(self)
            parent._root, parent._display_name = root, self._display_name.removesuffix(self._root.removeprefix(root))
            yield parent, name


def _remote_stamp(info: Mapping[str, Any]) -> str:
    names = ("ETag", "etag", "generation", "mtime", "LastModified", "last_modified", "modify", "created")
    return f"{info.get('size') or 0}:{next((info[name] for name in names if info.get(name)), '')}"
