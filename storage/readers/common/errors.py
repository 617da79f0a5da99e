"""The errors and warnings of the readers, and helpers that word their messages."""

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

# Bytes that are not UTF-8 are kept as these surrogates.
UNDECODED = re.compile("[\udc80-\udcff]")
_current_file: ContextVar[Path] = ContextVar("current_file")


class DataError(ValueError):
    """A file cannot be read. The message names the file, the line where there is one, and the cause."""


class DataNotice(UserWarning):
    """A file was read, but the reader made a choice or a change that the user should know about."""


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Name this file in every error and notice that is made inside the block."""
    token = _current_file.set(path)
    try:
        yield
    except MemoryError:
        raise fault("the data do not fit in memory") from None
    finally:
        _current_file.reset(token)


def fault(cause: str, line: int | None = None) -> DataError:
    place = "" if line is None else f", line {line}"
    return DataError(f"{_current_file.get()}{place}: {cause}")


def notice(text: str) -> None:
    warnings.warn(f"{_current_file.get()}: {text}", DataNotice, stacklevel=2)


@contextmanager
def library_errors(cause: str, show: Callable[[str], str] = str) -> Iterator[None]:
    """Turn any error of a decoding library into a DataError. For a damaged file, they raise errors of many types."""
    try:
        yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        raise fault(f"{cause}: {show(str(error))}") from None


def quoted(text: str) -> str:
    """Return text from a file in quotes, shortened and safe to print."""
    shown = repr(UNDECODED.sub("\ufffd", text if len(text) <= 40 else text[:37] + "..."))
    return f"{shown} (not UTF-8: name the code page, as in read.encoding=cp1252)" if UNDECODED.search(text) else shown


def listed(names: list[str], most: int = 8) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def format_shape(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a single number"
