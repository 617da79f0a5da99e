"""Decode the bytes of a text file and split it into numbered lines. Every reader of text starts here."""

import codecs
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from .errors import fault
from .files import File
from .memory import require_memory
from .options import Options

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Word processors and web pages write these for a minus sign or a space, or insert them with no width.
_TYPOGRAPHY = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""}
# The memory of the Python objects for one line, and for the copy that a reader makes of it.
_BYTES_PER_LINE = 250
_SAMPLED_LINES = 12


class Line(NamedTuple):
    number: int
    text: str


def data_lines(file: File, options: Options) -> list[Line]:
    """Return the lines that are not blank, without trailing white space or a Markdown fence around them.

    Bytes of an unknown code page are kept as surrogates, because in a title or a name they change no number.
    """
    text = decode(file, options.encoding, strict=False)
    if not text.isascii():
        for mark, plain in _TYPOGRAPHY.items():
            text = text.replace(mark, plain)
    count = text.count("\n")
    require_memory(_BYTES_PER_LINE * count, f"reading {count} lines")
    stripped = enumerate(map(str.rstrip, text.split("\n")), 1)
    lines = [Line(number, line) for number, line in stripped if line and not line.startswith("```")]
    if not lines:
        raise fault("the file is empty")
    return lines


def decode(file: File, encoding: str | None, *, strict: bool) -> str:
    if file.format != "text":
        raise fault(f"this is a file in the {file.format.upper()} format, where text is expected")
    content = file.content
    known = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), encoding)
    known = known or _unmarked_utf16(content)
    name = known or "utf-8"
    try:
        text = content.decode(name, "strict" if strict or known else "surrogateescape")
    except UnicodeDecodeError as error:
        line = _unix_lines(content[: error.start].decode(name, "replace")).count("\n") + 1
        cause = f"byte 0x{content[error.start]:02x} is not valid {name}"
        if "truncated" in error.reason or "end of data" in error.reason:
            cause += ", or the file is truncated"
        advice = "" if strict else ", or name its encoding with read.encoding=..."
        raise fault(f"{cause}; save the file as UTF-8{advice}", line) from None
    # Old DOS programs end a file with Ctrl-Z.
    text = _unix_lines(text).removeprefix("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise fault("a NUL character: the file is binary or damaged, where text is expected", line)
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """Recognise UTF-16 without a byte-order mark: in ASCII text, every second byte is then zero."""
    if re.match(rb"([^\0]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", content) else None


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def fold_case(name: str) -> str:
    return unicodedata.normalize("NFC", name).strip().casefold()


def sample_lines(lines: Sequence[Line]) -> Sequence[Line]:
    """Return a few evenly spaced lines, including the last, from which to guess a format."""
    return lines[:: -max(1, len(lines) // _SAMPLED_LINES)][::-1]
