"""A data file in memory, and the description of a binary format."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from .errors import library_errors


@dataclass(frozen=True)
class File:
    """The unpacked content of a file. `format` is "text", "npy", or a key of `ARCHIVES` or `IMAGES`."""

    path: Path
    content: bytes
    format: str
    array: str | None = None
    """The name that `read.array` gives, for a file of several arrays."""


class Format(NamedTuple):
    """A binary format: a regular expression that matches the start of its files, and the function that decodes them."""

    signature: bytes | None
    decode: Callable[[File], Any]


@contextmanager
def open_zip(content: bytes) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive. A failure to unpack it, also inside the block, becomes a DataError."""
    cause = "the archive is truncated, damaged or locked"
    with library_errors(cause), zipfile.ZipFile(io.BytesIO(content)) as archive:
        yield archive
