"""The small part of Zarr 3 that our stores use, as keys and bytes.

The zarr library takes some 50 ms to write a run and this takes under one, which matters when a sweep has 100,000 of
them. The tests read every kind of store back with zarr and xarray.
"""

import functools
import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

METADATA = "zarr.json"
_COMPRESS_FROM_BYTES = 16 << 10
_CHUNK_BYTES = 4 << 20
_CHUNK_STRINGS = 1 << 14
_NOT_FINITE = {"NaN": math.nan, "Infinity": math.inf, "-Infinity": -math.inf}

Variable = tuple[tuple[str, ...], np.ndarray]
"""Dimension names and values."""


def to_json(value: Any) -> str:
    """Return strict JSON, in which non-finite numbers are strings, spelt as in Zarr."""
    try:
        return json.dumps(value, allow_nan=False, separators=(",", ":"))
    except (ValueError, TypeError):
        return json.dumps(_json_compatible(value), separators=(",", ":"))


def _json_compatible(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _json_compatible(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_json_compatible(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return json.dumps(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


def restore_numbers(value: Any) -> Any:
    """Undo the spelling of non-finite numbers by `to_json`."""
    if isinstance(value, dict):
        return {key: restore_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [restore_numbers(item) for item in value]
    return _NOT_FINITE.get(value, value) if isinstance(value, str) else value


def strings(values: Any) -> np.ndarray:
    return np.array(list(values), dtype=object)


def group(attributes: Mapping[str, Any], members: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return a group's metadata. With `members` it is consolidated, so that one read describes the whole store."""
    metadata = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    if members is not None:
        metadata["consolidated_metadata"] = {"kind": "inline", "must_understand": False, "metadata": members}
    return metadata


def members_of(root: Mapping[str, Any]) -> dict[str, Any]:
    return root["consolidated_metadata"]["metadata"]


def encode(variables: Mapping[str, Variable], members: dict[str, Any]) -> Iterator[tuple[str, bytes]]:
    """Yield the key and bytes of each file of these arrays, and add each array's metadata to `members`."""
    for name, (dimensions, values) in variables.items():
        values = _storable(values)
        metadata, text = _array_metadata(tuple(dimensions), values.shape, values.dtype)
        members[name] = metadata
        yield f"{name}/{METADATA}", text
        shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
        for key, rows in _chunks(name, metadata):
            chunk = values[rows]
            if list(chunk.shape) != shape:
                padding = np.full((shape[0] - len(chunk), *shape[1:]), "" if values.dtype == object else 0, chunk.dtype)
                chunk = np.concatenate([chunk, padding])
            content = bytes(_codec("vlen-utf8").encode(chunk.ravel())) if values.dtype == object else chunk.tobytes()
            yield key, _codec("zstd", level=1).encode(content) if len(metadata["codecs"]) > 1 else content


def decode(name: str, metadata: Mapping[str, Any], read: Callable[[str], bytes]) -> np.ndarray:
    """Read an array written by `encode`. A missing chunk is an error here, where Zarr would invent its values."""
    is_text = metadata["data_type"] == "string"
    values = np.empty(metadata["shape"], object if is_text else _numeric_type(metadata["data_type"]))
    shape = metadata["chunk_grid"]["configuration"]["chunk_shape"]
    for key, rows in _chunks(name, metadata):
        content = _codec("zstd").decode(read(key)) if len(metadata["codecs"]) > 1 else read(key)
        flat = _codec("vlen-utf8").decode(content) if is_text else np.frombuffer(content, values.dtype)
        chunk = flat.reshape(shape)
        values[rows] = chunk[: len(values[rows])] if values.ndim else chunk
    return values


@functools.cache
def _numeric_type(name: str) -> np.dtype:
    dtype = np.dtype(name).newbyteorder("<")
    if dtype.kind not in "biufc":
        raise ValueError(f"unknown data type {name!r}")
    return np.dtype(dtype.str)


def _storable(values: np.ndarray) -> np.ndarray:
    values = np.asarray(values)
    if values.dtype.kind in "biufc":
        return values.astype(values.dtype.newbyteorder("<"), copy=False)
    # A file name that is not valid Unicode carries surrogates, which UTF-8 cannot hold.
    texts = (str(item) for item in values.flat)
    valid = (text if text.isascii() else text.encode(errors="backslashreplace").decode() for text in texts)
    return strings(valid).reshape(values.shape)


@functools.lru_cache(256)
def _array_metadata(
    dimensions: tuple[str, ...], shape: tuple[int, ...], dtype: np.dtype
) -> tuple[dict[str, Any], bytes]:
    """Return an array's metadata, as a dict and as JSON. The result is cached, so callers must not change it."""
    is_text, size = dtype.kind == "O", math.prod(shape)
    chunk_shape = [max(1, length) for length in shape]
    if shape:
        count = math.ceil(size / _CHUNK_STRINGS if is_text else size * dtype.itemsize / _CHUNK_BYTES)
        chunk_shape[0] = math.ceil(chunk_shape[0] / max(1, count))
    serialiser, options = ("vlen-utf8", {}) if is_text else ("bytes", {"endian": "little"})
    codecs: list[dict[str, Any]] = [{"name": serialiser, "configuration": options}]
    if size * dtype.itemsize * (8 if is_text else 1) >= _COMPRESS_FROM_BYTES:
        codecs.append({"name": "zstd", "configuration": {"level": 1, "checksum": False}})
    metadata = {
        "zarr_format": 3,
        "node_type": "array",
        "shape": list(shape),
        "data_type": "string" if is_text else dtype.name,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunk_shape}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "."}},
        "fill_value": {"O": "", "b": False, "f": "NaN", "c": ["NaN", "NaN"]}.get(dtype.kind, 0),
        "codecs": codecs,
        "attributes": {},
        "dimension_names": list(dimensions),
    }
    return metadata, json.dumps(metadata).encode()


def _chunks(name: str, metadata: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the key and the rows of each chunk. Arrays are split along their first axis only."""
    shape = metadata["shape"]
    if not shape:
        yield f"{name}/c", ...
    elif all(shape):
        step = metadata["chunk_grid"]["configuration"]["chunk_shape"][0]
        for number, start in enumerate(range(0, shape[0], step)):
            yield f"{name}/c.{number}" + ".0" * (len(shape) - 1), slice(start, start + step)


def _codec(name: str, **options: Any) -> Any:
    from numcodecs import get_codec  # slow to import, and small numeric arrays do not need it

    return get_codec({"id": name, **options})
