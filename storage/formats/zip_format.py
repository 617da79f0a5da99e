"""Write and read uncompressed zip archives, with a fast path for small ones.

For a small run, zipfile would take as long as the solver. The fast path writes exactly the bytes that zipfile writes on
Unix (PKWARE's APPNOTE, section 4.3). Large archives are left to zipfile.
"""

import struct
import zipfile
import zlib
from collections.abc import Iterable
from io import BytesIO
from itertools import chain

_SMALL_BYTES = 1 << 20
_MOST_FILES = 1000
_LOCAL, _CENTRAL, _END = struct.Struct("<4s5H3L2H"), struct.Struct("<4s6H3L5H2L"), struct.Struct("<4s4H2LH")
_LOCAL_MARK, _CENTRAL_MARK, _END_MARK = b"PK\3\4", b"PK\1\2", b"PK\5\6"
_VERSION, _MADE_ON_UNIX, _NAME_IS_UTF8, _FIRST_DAY, _MODE = 20, 3 << 8, 1 << 11, 1 << 5 | 1, 0o600 << 16


def zipped(files: Iterable[tuple[str, bytes]]) -> bytes | memoryview:
    files, first, size = iter(files), [], 0
    for file in files:
        first.append(file)
        size += len(file[1])
        if size > _SMALL_BYTES or len(first) > _MOST_FILES:
            return _zip_large(chain(first, files))
    return _zip_small(first)


def unzipped(content: bytes) -> dict[str, bytes] | None:
    """Return the files of a small, intact archive that `zipped` wrote. Otherwise return None: use zipfile then."""
    files, position = {}, 0
    while content.startswith(_LOCAL_MARK, position) and (name_start := position + _LOCAL.size) <= len(content):
        *_, size, name_size, _ = _LOCAL.unpack_from(content, position)
        start = name_start + name_size
        position = start + size
        files[content[name_start:start].decode(errors="ignore")] = content[start:position]
    is_small = len(content) <= _SMALL_BYTES and len(files) <= _MOST_FILES
    return files if is_small and _zip_small(files.items()) == content else None


def _zip_small(files: Iterable[tuple[str, bytes]]) -> bytes:
    members, directory, position = [], [], 0
    for key, content in files:
        name, flags, size = key.encode(), 0 if key.isascii() else _NAME_IS_UTF8, len(content)
        fields = _VERSION, flags, zipfile.ZIP_STORED, 0, _FIRST_DAY, zlib.crc32(content), size, size, len(name), 0
        members += [_LOCAL.pack(_LOCAL_MARK, *fields), name, content]
        directory.append(
            _CENTRAL.pack(_CENTRAL_MARK, _MADE_ON_UNIX | _VERSION, *fields, 0, 0, 0, _MODE, position) + name
        )
        position += _LOCAL.size + len(name) + size
    end = _END.pack(_END_MARK, 0, 0, len(directory), len(directory), sum(map(len, directory)), position, 0)
    return b"".join([*members, *directory, end])


def _zip_large(files: Iterable[tuple[str, bytes]]) -> memoryview:
    # zipfile seeks back after every member; in memory that costs no system call.
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for key, content in files:
            archive.writestr(zipfile.ZipInfo(key), content)
    return buffer.getbuffer()
