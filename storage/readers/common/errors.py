"""What a reader says about a file: one error that ends the reading, or notices that do not."""

import re
import warnings
from pathlib import Path

_UNDECODED = re.compile("[\udc80-\udcff]")


class DataError(ValueError):
    """A file cannot be read. The message names the file, the line where there is one, and the cause."""


class DataNotice(UserWarning):
    """A file was read, with a choice or a change that its owner should know of."""


def fault(path: Path, cause: str, line: int | None = None) -> DataError:
    return DataError(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


def notice(path: Path, text: str) -> None:
    warnings.warn(f"{path}: {text}", DataNotice, stacklevel=2)


def undecoded(text: str) -> bool:
    """Whether text holds bytes of an unknown code page."""
    return _UNDECODED.search(text) is not None


def quoted(text: str) -> str:
    """Text from a file, made short and safe to print."""
    shown = repr(_UNDECODED.sub("\ufffd", text if len(text) <= 40 else text[:37] + "..."))
    return f"{shown} (not UTF-8: name the code page, as in read.encoding=cp1252)" if undecoded(text) else shown


def listed(names: list[str], most: int = 8) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(quoted(name) for name in names[:most]) + rest


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
