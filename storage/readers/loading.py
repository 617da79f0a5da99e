"""Load a file, unpack it, and recognise its format. The content decides the format, never the name."""

import bz2
import difflib
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path
from typing import Any

from .arrays.formats import ARCHIVES
from .common import File, fault, fold_case, format_bytes, library_errors, listed, open_zip, reading, require_memory
from .images.formats import IMAGES

# Text is held as bytes, as a string and as lines, and two characters can become an 8-byte number.
_TEXT_GROWTH = 8
_CHUNK_BYTES = 1 << 22
# After this much output, we assume that the compression ratio so far holds for the whole file.
_EXTRAPOLATE_FROM_BYTES = 1 << 26

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "npy": rb"\x93NUMPY",
} | {name: each.signature for name, each in (ARCHIVES | IMAGES).items() if each.signature}
_UNSUPPORTED = {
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


def load(path: Path, content: bytes | None = None) -> File:
    """Return the unpacked file at `path`. For a member of an archive, `content` holds its bytes."""
    content = _read(path) if content is None else content
    form = _format(content)
    if form in _DECOMPRESSORS:
        content = _decompress(content, form)
        form = _format(content)
    elif form == "zip":
        content, form = _unzip(content)
    if form in _DECOMPRESSORS or form == "zip":
        raise fault("the file is compressed twice; unpack it once")
    if form == "text":
        for signature, description in _UNSUPPORTED.items():
            if re.match(signature, content[:512], re.DOTALL):
                raise fault(f"this is {description}")
        require_memory(_TEXT_GROWTH * len(content), f"reading {format_bytes(len(content))} of text")
    return File(path, content, form)


def load_pair(path: Path) -> list[File]:
    """Return the files of a zip archive that holds exactly two, sorted by name. For any other path, return none."""
    if not (path.is_file() and zipfile.is_zipfile(path)):
        return []
    with open_zip(_read(path)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not re.search(r"(^|/)\.\w", m.filename)]
        if len(members) != 2:
            return []
        require_memory(2 * sum(member.file_size for member in members), "unpacking its files")
        files = []
        for member in sorted(members, key=lambda member: member.filename.casefold()):
            content = archive.read(member)
            with reading(name := Path(f"{path}/{member.filename}")):
                files.append(load(name, content))
        return files


def _format(content: bytes) -> str:
    return next((form for form, mark in _SIGNATURES.items() if re.match(mark, content, re.DOTALL)), "text")


def _read(path: Path) -> bytes:
    try:
        if path.is_dir():
            names = sorted(entry.name for entry in path.iterdir() if not entry.name.startswith("."))
            holds = f"; it holds {listed(names, 3)}" if names else ""
            raise fault(f"this is a folder, not a file{holds}")
        size = path.stat().st_size
        if not path.is_file():
            raise fault("this is a pipe or a device; save the data to a file")
        require_memory(2 * size, f"reading {format_bytes(size)}")
        return path.read_bytes()
    except (FileNotFoundError, NotADirectoryError):
        if path.is_symlink():
            raise fault(f"this is a link to {path.readlink()}, which does not exist") from None
        nearest = _closest_path(path)
        raise fault(f"no such file; did you mean {nearest}?" if nearest else "no such file") from None
    except OSError as error:
        raise fault(f"the file cannot be read: {error.strerror}") from None


def _closest_path(path: Path) -> Path | None:
    """Return the existing path that is most similar to `path`, part by part, or None."""
    found = Path()
    for part in path.parts:
        try:
            if not (found / part).exists():
                names = {fold_case(entry.name): entry.name for entry in found.iterdir()}
                part = names[difflib.get_close_matches(fold_case(part), names, n=1)[0]]
        except (OSError, IndexError):
            return None
        found /= part
    return found


class _SmallReads(io.BytesIO):
    """A buffer that returns few bytes at a time, so that its position shows how many a decompressor has used."""

    def __init__(self, content: bytes) -> None:
        super().__init__(content)
        self._piece = max(32, len(content) // 4096)

    def read(self, size: int | None = -1) -> bytes:
        return super().read(self._piece if size is None or size < 0 else min(size, self._piece))


def _decompress(packed: bytes, form: str) -> bytes:
    # These formats state no size that can be trusted, so we estimate it while unpacking.
    source, content = _SmallReads(packed), io.BytesIO()
    with library_errors(f"the {form} data are damaged"), _DECOMPRESSORS[form](source) as stream:
        try:
            while chunk := stream.read(_CHUNK_BYTES):
                if content.tell() == 0:
                    growth = _TEXT_GROWTH if _format(chunk) == "text" else 2
                content.write(chunk)
                size = content.tell()
                if size >= _EXTRAPOLATE_FROM_BYTES:
                    size = size * len(packed) // source.tell()
                require_memory(growth * size, f"unpacking the file to some {format_bytes(size)} or more")
        except EOFError:
            raise fault(f"the {form} data end early: the file is truncated") from None
    return content.getvalue()


def _unzip(packed: bytes) -> tuple[bytes, str]:
    """Return the content and format of the only file in a zip archive. An .npz archive is returned as it is."""
    with open_zip(packed) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and not m.filename.startswith("__MACOSX/")]
        names = [member.filename for member in members]
        if all(name.endswith(".npy") for name in names):
            return packed, "npz"
        if "[Content_Types].xml" in names or "content.xml" in names:
            raise fault("this is a workbook or another office document; save the sheet as CSV")
        if len(members) > 1:
            raise fault(f"the archive holds several files ({listed(names, 3)}); unpack it and name one")
        size = members[0].file_size
        with archive.open(members[0]) as stream:
            growth = _TEXT_GROWTH if _format(stream.peek(16)) == "text" else 2  # type: ignore[attr-defined]
            require_memory(growth * size, f"unpacking the file to {format_bytes(size)}")
            content = stream.read(size)
    return content, _format(content)
