"""The one place where bytes become text."""

import codecs
import os
import re
from typing import NamedTuple

from .errors import fault
from .files import File, load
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
# What word processors and web pages put in place of a minus sign and a space, and marks of no width.
_TYPOGRAPHY = {"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u200b": "", "\ufeff": ""}
_FENCED = re.compile(r"(\s*)```[^\n]*(\n.*\n)```\s*", re.DOTALL)
_STRUCTURAL_SPACE = re.compile(r"^[ \u00a0-]+|:[ \u00a0]+", re.MULTILINE)
# A line's own objects, and those of the copy that a reader makes of it.
_BYTES_A_LINE = 250


class Line(NamedTuple):
    number: int
    text: str


def decode_text(path: str | os.PathLike[str], encoding: str | None = None) -> str:
    """The text of a file, unpacked, with no byte-order mark and with `\\n` ending its lines.

    A byte-order mark decides the encoding, then `encoding`; otherwise the file must be UTF-8 or UTF-16.
    Text pasted from a web page loses its Markdown fence, and the no-break spaces that would change YAML's meaning.
    """
    text = _decode(load(path), Options(encoding).encoding, strict=True)
    if fenced := _FENCED.fullmatch(text):
        text = fenced[1] + fenced[2]
    return _STRUCTURAL_SPACE.sub(lambda match: match[0].replace("\u00a0", " "), text)


def data_lines(file: File, options: Options) -> list[Line]:
    """The lines that are not blank, without trailing white space or a Markdown fence around them.

    Bytes of an unknown code page are kept as they are: in a title or a name they change no number.
    """
    text = _decode(file, options.encoding, strict=False)
    if not text.isascii():
        for mark, plain in _TYPOGRAPHY.items():
            text = text.replace(mark, plain)
    count = text.count("\n")
    require_memory(file.path, _BYTES_A_LINE * count, f"reading {count} lines")
    stripped = enumerate(map(str.rstrip, text.split("\n")), 1)
    lines = [Line(number, line) for number, line in stripped if line and not line.startswith("```")]
    if not lines:
        raise fault(file.path, "the file is empty")
    return lines


def _decode(file: File, encoding: str | None, *, strict: bool) -> str:
    if file.format != "text":
        raise fault(file.path, f"this is a file in the {file.format.upper()} format, where text is expected")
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
        raise fault(file.path, f"{cause}; save the file as UTF-8{advice}", line) from None
    # Old DOS programs end a file with Ctrl-Z.
    text = _unix_lines(text).removeprefix("\ufeff").removesuffix("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise fault(file.path, "a NUL character: the file is binary or damaged, where text is expected", line)
    return text


def _unmarked_utf16(content: bytes) -> str | None:
    """Every other byte of ASCII in UTF-16 is zero."""
    if re.match(rb"([^\0]\0){4}", content):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){4}", content) else None


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
