"""Check the structure of a MATLAB 5 file. SciPy trusts its tags, and a damaged one can crash the process."""

import struct
import zlib
from collections.abc import Iterator

from ..common import require_memory

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
# The types of elements that hold numbers or characters.
_PLAIN = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
# The number of elements after the flags in a real array of each class: characters, sparse, and the numeric ones.
_PARTS = {4: 3, 5: 5} | dict.fromkeys(range(6, 16), 3)
_COMPLEX_FLAG = 0x800


def check_structure(content: bytes) -> None:
    """Raise an error unless every element has a known type, and every array has the parts that its flags call for."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    for kind, data in _elements(memoryview(content)[_HEADER_BYTES:], order, padded=False):
        if kind == _COMPRESSED:
            size = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(data, 8))[1]
            require_memory(2 * size, "its arrays")
            data = memoryview(zlib.decompressobj().decompress(data, size))[8:]
        _check_array(data, order)


def _check_array(data: memoryview, order: str) -> None:
    if not data:
        return
    (_, flags), *parts = _elements(data, order, padded=True)
    bits = struct.unpack(f"{order}II", flags)[0]
    expected = _PARTS.get(bits & 0xFF)
    if expected and (len(parts) != expected + bool(bits & _COMPLEX_FLAG) or len(parts[0][1]) < 4):
        raise ValueError("an array's parts do not fit together")
    for kind, part in parts:
        if kind == _MATRIX and not expected:
            _check_array(part, order)
        elif kind not in _PLAIN:
            raise ValueError(f"unknown type of data {kind}")


def _elements(data: memoryview, order: str, *, padded: bool) -> Iterator[tuple[int, memoryview]]:
    """Yield the type and the bytes of each element. Inside an array, elements are padded to multiples of 8 bytes."""
    start = 0
    while start < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:  # an element of up to 4 bytes shares 8 bytes with its type and size
            yield kind & 0xFFFF, data[start + 4 : start + 8][: kind >> 16]
            start += 8
        elif start + 8 + size > len(data):
            raise ValueError("an array ends early")
        else:
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (-size % 8 if padded else 0)
