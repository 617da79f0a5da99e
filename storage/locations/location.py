"""A study's folder, on disk or behind any fsspec URL, with writes that are complete or absent."""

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
from . import retries as patience
from .credentials import redact, secrets_of

TEMPORARY = ".tmp"
_SAY_AFTER_SECONDS = 5.0

_T = TypeVar("_T")
_log = logging.getLogger(__name__)

Content = bytes | memoryview | Callable[[IO[bytes]], None]
"""A file's bytes, or a function that writes them and may be called again."""


def temporary_name() -> str:
    return f".{uuid.uuid4().hex}{TEMPORARY}"


class Location:
    """Keys are paths below the folder, with `/`. A missing key raises FileNotFoundError, all else StoreError.

    A fault that may pass is waited out for `patience` seconds first.
    """

    is_local = False
    _faults: type[Exception] = OSError

    def __init__(self, url: str, options: Mapping[str, Any]) -> None:
        self.patience = patience.PATIENCE_SECONDS
        self._secrets = secrets_of(url, options)
        self._shown = self.redact(url).rstrip("/")
        self._has_answered = self.is_local
        self._has_given_up = False

    def __str__(self) -> str:
        return self._shown or "/"

    __repr__ = __str__

    def name(self, key: str) -> str:
        """The place of a key, as it may be shown."""
        return f"{self._shown}/{key}"

    def redact(self, text: str) -> str:
        return redact(text, self._secrets)

    def open(self, key: str) -> IO[bytes]:
        return io.BufferedReader(_PatientFile(lambda: self._open(key), lambda read: self._patiently("read", key, read)))

    def _open(self, key: str) -> IO[bytes]:
        raise NotImplementedError

    def read(self, key: str) -> bytes:
        raise NotImplementedError

    def prefetch(self, keys: Sequence[str]) -> dict[str, bytes]:
        """The content of some of these small files, where reading them whole, or many at once, is faster."""
        return {}

    def write(self, key: str, content: Content) -> None:
        """Replace `key` in one step."""
        raise NotImplementedError

    def stamps(self, folder: str) -> dict[str, str]:
        """Every file at or below a key, with a text that changes when the file does: its size, `:`, and a version."""
        raise NotImplementedError

    def remove(self, key: str) -> None:
        """Delete a file, if it exists."""
        raise NotImplementedError

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        """Replace a folder by these files. Readers do not find `marker`, the last of them, in a half-written one."""
        raise NotImplementedError

    def ancestry(self) -> Iterator[tuple["Location", str]]:
        """Each folder above this one, upwards, with the name of its entry that leads here."""
        raise NotImplementedError

    def tidy(self) -> None:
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

    def _patiently(self, action: str, key: str, attempt: Callable[[], _T]) -> _T:
        began, has_said = None, False
        while True:
            try:
                result = attempt()
            except self._faults as error:
                if action == "read" and isinstance(error, FileNotFoundError | NotADirectoryError):
                    self._has_answered = True
                    raise FileNotFoundError(self.name(key)) from None
                began = began or time.monotonic()
                waited, allowed = time.monotonic() - began, self._patience_with(error)
                if waited >= allowed:
                    self._has_given_up |= allowed > 0
                    raise self._error(action, key, error, waited) from None
                if waited > _SAY_AFTER_SECONDS and not has_said:
                    has_said = True
                    _log.warning("%s Trying again for up to %g seconds.", self._error(action, key, error), allowed)
                patience.pause(waited)
            else:
                self._has_answered, self._has_given_up = True, False
                return result

    def _patience_with(self, error: Exception) -> float:
        # An address that has never answered is more likely mistyped than down.
        may_pass = patience.is_busy(error) or (self._has_answered and patience.is_unreachable(error))
        return self.patience if may_pass and not self._has_given_up else 0

    def _error(self, action: str, key: str, error: Exception, waited: float = 0) -> StoreError:
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT):
            cause = "the disk is full. Finished runs are safe: free some space and run the command again"
        else:
            cause = (getattr(error, "strerror", None) or f"{type(error).__name__}: {error}").rstrip(".")
        if waited > 0.01:
            cause += f" (tried for {waited:.0f} s). Finished runs are safe: try again later"
        return StoreError(self.redact(f"Cannot {action} {self.name(key)}: {cause}."))


class _PatientFile(io.RawIOBase):
    """Opens its file again after a fault. zipfile would report an OSError of a read as a damaged archive."""

    def __init__(self, opener: Callable[[], IO[bytes]], patiently: Callable[[Callable[[], Any]], Any]) -> None:
        self._opener, self._patiently = opener, patiently
        self._file: IO[bytes] | None = None
        self._position = 0
        self._size = self._using(lambda file: file.seek(0, os.SEEK_END))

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

        count = self._using(read)
        self._position += count
        return count

    def close(self) -> None:
        self._let_go()
        super().close()

    def _using(self, action: Callable[[IO[bytes]], int]) -> int:
        attempts = itertools.count(1)

        def attempt() -> int:
            # A stale handle stays stale, but opening is a further request to a server that is already busy.
            if next(attempts) % 3 == 0:
                self._let_go()
            self._file = self._file or self._opener()
            return action(self._file)

        return self._patiently(attempt)

    def _let_go(self) -> None:
        file, self._file = self._file, None
        if file:
            with suppress(OSError):
                file.close()
