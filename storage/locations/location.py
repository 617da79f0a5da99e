"""The interface to a study's folder, with atomic writes and retries after transient errors."""

import errno
import io
import itertools
import logging
import os
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import IO, Any, TypeVar

from ..errors import StoreError
from . import retries
from .credentials import redact, secrets_of

TEMPORARY = ".tmp"
_WARN_AFTER_SECONDS = 5.0

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

Content = bytes | memoryview | Callable[[IO[bytes]], None]
"""The bytes of a file, or a function that writes them. A retry calls the function again."""


def temporary_name() -> str:
    return f".{uuid.uuid4().hex}{TEMPORARY}"


class Location:
    """A folder whose files are addressed by keys, which are relative paths with `/`.

    Reading a missing key raises FileNotFoundError. Every other failure raises StoreError, but a transient one is first
    retried for `patience` seconds.
    """

    is_local = False
    _backend_errors: type[Exception] = OSError

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.patience = retries.PATIENCE_SECONDS
        self._secrets = secrets_of(url, options)
        self._display_name = self.redact(url).rstrip("/")
        self._has_answered = self.is_local
        self._has_given_up = False

    def __str__(self) -> str:
        return self._display_name or "/"

    __repr__ = __str__

    def name(self, key: str) -> str:
        """Return the path or URL of a key for use in messages, without credentials."""
        return f"{self._display_name}/{key}"

    def redact(self, text: str) -> str:
        return redact(text, self._secrets)

    def open(self, key: str) -> IO[bytes]:
        return io.BufferedReader(_RetryingFile(lambda: self._open(key), lambda read: self._retry("read", key, read)))

    def _open(self, key: str) -> IO[bytes]:
        raise NotImplementedError

    def read(self, key: str) -> bytes:
        raise NotImplementedError

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        """Return the contents of these small files in one batch. Files that cannot be read are left out."""
        raise NotImplementedError

    def write(self, key: str, content: Content) -> None:
        """Create or replace a file atomically: readers see the old content or the new, never a part."""
        raise NotImplementedError

    def stamps(self, folder: str) -> dict[str, str]:
        """Return a stamp `size:version` for each file at or below a key. It changes when the file changes."""
        raise NotImplementedError

    def remove(self, key: str) -> None:
        """Delete a file, if it exists."""
        raise NotImplementedError

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        """Replace a folder by these files. `marker` names the last file, which appears only after all others."""
        raise NotImplementedError

    def ancestry(self) -> Iterator[tuple["Location", str]]:
        """Yield each parent folder, nearest first, with the name of its child on the way to this folder."""
        raise NotImplementedError

    def remove_temporary_files(self) -> None:
        """Delete temporary files that killed processes left long ago."""

    def check_writable(self) -> None:
        probe = temporary_name()
        try:
            self.write(probe, b"probe")
            self.read(probe)
        except StoreError as error:
            raise StoreError(str(error).replace(self.name(probe), f"to {self}")) from None
        except FileNotFoundError:
            raise StoreError(f"What is written to {self} cannot be read back. Choose another `out`.") from None
        self.remove(probe)

    def _retry(self, action: str, key: str, attempt: Callable[[], _T]) -> _T:
        began, has_warned = None, False
        while True:
            try:
                result = attempt()
            except self._backend_errors as error:
                if action == "read" and isinstance(error, FileNotFoundError | NotADirectoryError):
                    self._has_answered = True
                    raise FileNotFoundError(self.name(key)) from None
                began = began or time.monotonic()
                waited, allowed = time.monotonic() - began, self._retry_seconds(error)
                if waited >= allowed:
                    self._has_given_up |= allowed > 0
                    raise self._error(action, key, error, waited) from None
                if waited > _WARN_AFTER_SECONDS and not has_warned:
                    has_warned = True
                    _log.warning("%s Trying again for up to %g seconds.", self._error(action, key, error), allowed)
                retries.pause(waited)
            else:
                self._has_answered, self._has_given_up = True, False
                return result

    def _retry_seconds(self, error: Exception) -> float:
        # A server that has never answered is more likely mistyped than down, so we do not wait for it.
        is_transient = retries.is_busy(error) or (self._has_answered and retries.is_unreachable(error))
        return self.patience if is_transient and not self._has_given_up else 0

    def _error(self, action: str, key: str, error: Exception, waited: float = 0) -> StoreError:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Finished runs are safe: free some space and run the command again"
        else:
            cause = (getattr(error, "strerror", None) or f"{type(error).__name__}: {error}").rstrip(".")
        if waited > 0.01:
            cause += f" (tried for {waited:.0f} s). Finished runs are safe: try again later"
        return StoreError(self.redact(f"Cannot {action} {self.name(key)}: {cause}."))


class _RetryingFile(io.RawIOBase):
    """A file that retries failed reads, because zipfile would report their OSError as a damaged archive."""

    def __init__(self, opener: Callable[[], IO[bytes]], retry: Callable[[Callable[[], Any]], Any]) -> None:
        self._opener, self._retry = opener, retry
        self._file: IO[bytes] | None = None
        self._position = 0
        self._size = self._with_file(lambda file: file.seek(0, os.SEEK_END))

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._size)[whence]
        if position < 0:
            raise OSError(errno.EINVAL, "before the start of the file")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        def read(file: Any) -> int:
            file.seek(self._position)
            return file.readinto(buffer)

        count = self._with_file(read)
        self._position += count
        return count

    def close(self) -> None:
        self._close_file()
        super().close()

    def _with_file(self, action: Callable[[IO[bytes]], int]) -> int:
        attempts = itertools.count(1)

        def attempt() -> int:
            # Only reopening cures a stale NFS handle. It adds load to a busy server, so we do it every third time.
            if next(attempts) % 3 == 0:
                self._close_file()
            self._file = self._file or self._opener()
            return action(self._file)

        return self._retry(attempt)

    def _close_file(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()
