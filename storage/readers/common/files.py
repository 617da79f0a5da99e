"""Find a file and get its bytes. Content, not the name, tells the format and the compression."""

import bz2
import difflib
import gzip
import io
import lzma
import os
import re
import unicodedata
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import DataError, fault, listed
from .memory import in_units, require_memory

UNPACKING_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)

# Text is held as bytes, as a string and as lines, and two characters can become an 8-byte number.
_TEXT_GROWTH = 8
_CHUNK = 1 << 22
# The output after which the compression ratio so far is taken for that of the whole file.
_TRIAL = 1 << 26

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "npy": rb"\x93NUMPY",
    "mat": rb"MATLAB \d\.\d MAT",
    "hdf5": rb"\x89HDF",
    "png": rb"\x89PNG",
    "tiff": rb"II[*+]\x00|MM\x00[*+]",
    "jpeg": rb"\xff\xd8\xff",
    "bmp": rb"BM....\x00\x00\x00\x00",
}
_FOREIGN = {
    rb"\x80[\x02-\x05]": "a pickle, which is never loaded because it can run code; save arrays with numpy.save",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook or another Office file; save the sheet as CSV",
    rb"# Created by Octave": "a text file of Octave; save it with `save -v7`",
    rb"PAR1.*\x00": "a Parquet file; save the table as CSV",
    rb"%PDF-": "a PDF document, not a data file",
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed in a format other than gzip, bzip2, xz or zip; unpack it",
    rb".{257}ustar[\x00 ]": "a tar archive; unpack it and name the file inside",
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch the data with `git lfs pull`",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data; download the raw file",
}
_DECOMPRESSORS: dict[str, Any] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}


@dataclass(frozen=True)
class File:
    """The unpacked content of a file. `format` is npy, npz, mat, hdf5, png, tiff, jpeg, bmp or text."""

    path: Path
    content: bytes
    format: str
    array: str | None = None
    """Which of several named arrays is meant."""


def load(name: str | os.PathLike[str]) -> File:
    path = Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises for a name such as ~$costs.csv)
    content = _read(path)
    form = _format(content)
    if form in _DECOMPRESSORS:
        content = _decompress(path, content, form)
        form = _format(content)
    elif form == "zip":
        content, form = _unzip(path, content)
    if form in _DECOMPRESSORS or form == "zip":
        raise fault(path, "the file is compressed twice; unpack it once")
    if form == "text":
        for signature, description in _FOREIGN.items():
            if re.match(signature, content[:512], re.DOTALL):
                raise fault(path, f"this is {description}")
        require_memory(path, _TEXT_GROWTH * len(content), f"reading {in_units(len(content))} of text")
    return File(path, content, form)


def _format(content: bytes) -> str:
    return next((form for form, mark in _SIGNATURES.items() if re.match(mark, content[:16], re.DOTALL)), "text")


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            names = sorted(entry.name for entry in path.iterdir() if not entry.name.startswith("."))
            holds = f"; it holds {listed(names, 3)}" if names else ""
            raise fault(path, f"this is a folder, not a file{holds}")
        size = path.stat().st_size
        if not path.is_file():
            raise fault(path, "this is a pipe or a device; save the data to a file")
        require_memory(path, 2 * size, f"reading {in_units(size)}")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        if path.is_symlink():
            raise fault(path, f"this is a link to {path.readlink()}, which does not exist") from None
        nearest = _nearest(path)
        raise fault(path, f"no such file; did you mean {nearest}?" if nearest else "no such file") from None
    except OSError as error:
        raise fault(path, f"the file cannot be read: {error.strerror}") from None


def _nearest(path: Path) -> Path | None:
    """The existing path whose every part is closest to that of `path`."""

    def folded(name: str) -> str:
        return unicodedata.normalize("NFC", name).casefold()

    found = Path()
    for part in path.parts:
        try:
            if not (found / part).exists():
                names = {folded(entry.name): entry.name for entry in found.iterdir()}
                part = names[difflib.get_close_matches(folded(part), names, n=1)[0]]
        except (OSError, IndexError):
            return None
        found /= part
    return found


class _Metered(io.BytesIO):
    """Hands out its bytes in small pieces, so that the position shows how many a decompressor has used."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._piece = max(32, len(content) // 4096)

    def read(self, size: int | None = -1) -> bytes:
        return super().read(self._piece if size is None or size < 0 else min(size, self._piece))


def _decompress(path: Path, packed: bytes, form: str) -> bytes:
    # These formats state no size that can be trusted, so the size is projected while unpacking.
    source, content = _Metered(packed), io.BytesIO()
    try:
        with _DECOMPRESSORS[form](source) as stream:
            while chunk := stream.read(_CHUNK):
                if content.tell() == 0:
                    growth = _TEXT_GROWTH if _format(chunk) == "text" else 2
                content.write(chunk)
                size = content.tell()
                if size >= _TRIAL:
                    size = size * len(packed) // source.tell()
                require_memory(path, growth * size, f"unpacking the file to some {in_units(size)} or more")
    except DataError:
        raise
    except EOFError:
        raise fault(path, f"the {form} data end early: the file is truncated") from None
    except UNPACKING_ERRORS as error:
        raise fault(path, f"the {form} data are damaged: {error}") from None
    return content.getvalue()


def _unzip(path: Path, packed: bytes) -> tuple[bytes, str]:
    """An .npz archive as it is, or the one file of another archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(packed)) as archive:
            members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
            names = [member.filename for member in members]
            if all(name.endswith(".npy") for name in names):
                return packed, "npz"
            if "[Content_Types].xml" in names or "content.xml" in names:
                raise fault(path, "this is a workbook or another office document; save the sheet as CSV")
            if len(members) > 1:
                raise fault(path, f"the archive holds several files ({listed(names, 3)}); unpack it and name one")
            size = members[0].file_size
            with archive.open(members[0]) as stream:
                growth = _TEXT_GROWTH if _format(stream.peek(16)) == "text" else 2  # type: ignore[attr-defined]
                require_memory(path, growth * size, f"unpacking the file to {in_units(size)}")
                content = stream.read(size)
    except DataError:
        raise
    except UNPACKING_ERRORS as error:
        raise fault(path, f"the archive is truncated, damaged or locked: {error}") from None
    return content, _format(content)
