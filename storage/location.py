"""A study's folder, on disk or behind any fsspec URL, with writes that are complete or absent."""

import errno
import os
import uuid
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any

from .credentials import redact, secrets_of
from .errors import StoreError

TEMPORARY = ".tmp"


def temporary_name() -> str:
    return f".{uuid.uuid4().hex}{TEMPORARY}"


def locate(out: "str | os.PathLike[str] | Location", storage_options: Mapping[str, Any] | None = None) -> "Location":
    if isinstance(out, Location):
        return out
    url = os.fspath(out)
    for prefix in ("file://", "local://"):
        url = url.removeprefix(prefix)
    if "://" in url:
        from .remote_location import RemoteLocation

        return RemoteLocation(url, storage_options or {})
    from .local_location import LocalLocation

    return LocalLocation(url)


class Location:
    """Keys are paths below the folder, with `/`. A missing key raises FileNotFoundError, all else StoreError."""

    is_local = False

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
