"""NumPy's .npy and .npz files, SciPy's sparse .npz, and the checks that every array passes."""

import io
import math
import tokenize
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from ..common.errors import DataError, fault
from ..common.files import UNPACKING_ERRORS, File
from ..common.memory import require_memory

# A dense array or a scipy.sparse.csr_array.
Matrix = Any

_SPARSE_PARTS = {
    "csr": ("data", "indices", "indptr"),
    "csc": ("data", "indices", "indptr"),
    "bsr": ("data", "indices", "indptr"),
    "dia": ("data", "offsets"),
    "coo": ("data", "row", "col"),
}


def dimensions(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape)) or "a single number"


def read_npy(file: File) -> np.ndarray:
    return _read_array(file.path, io.BytesIO(file.content), len(file.content), "the array")


def read_npz(file: File) -> dict[str, Matrix]:
    """The arrays by name. The parts of a sparse matrix, bare or with a prefix such as `A_`, become one matrix."""
    try:
        with zipfile.ZipFile(io.BytesIO(file.content)) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
            require_memory(file.path, 2 * sum(member.file_size for member in members.values()), "its arrays")
            arrays = {}
            for name, member in members.items():
                with archive.open(member) as stream:
                    arrays[name] = _read_array(file.path, stream, member.file_size, f"the array {name!r}")
    except DataError:
        raise
    except UNPACKING_ERRORS as error:
        raise fault(file.path, f"the archive is truncated, damaged or locked: {error}") from None
    for prefix in [name.removesuffix("shape") for name in arrays if name.endswith("shape")]:
        if prefix + "data" in arrays and any(
            prefix + part in arrays for part in ("indptr", "row", "coords", "offsets")
        ):
            matrix = _assemble(file.path, arrays, prefix)
            arrays[prefix.rstrip("_.") or "A"] = matrix
    return arrays


def _read_array(path: Path, stream: IO[bytes], size: int, what: str) -> np.ndarray:
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise fault(path, f"the header of {what} is truncated or damaged") from None
    if dtype.hasobject:
        raise fault(
            path,
            f"{what} holds pickled Python objects, which are never loaded because they can run code; "
            "save plain numbers, and a sparse matrix with scipy.sparse.save_npz",
        )
    count = math.prod(shape)
    # The array as stored, its 64-bit copy and the mask of its finite entries.
    needed = count * (dtype.itemsize + 1 + (0 if dtype in (np.float64, np.complex128) else 8))
    require_memory(path, needed, f"{what} of {dimensions(shape)}")
    if count * dtype.itemsize > size - stream.tell():
        raise fault(path, f"{what} of {dimensions(shape)} ends early: the file is truncated")
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except ValueError as error:
        raise fault(path, f"{what} is damaged: {error}") from None


def _assemble(path: Path, arrays: dict[str, Matrix], prefix: str) -> Matrix:
    """Take the parts of a sparse matrix out of `arrays`. load_npz would neither check them nor allow a `b`."""
    from scipy import sparse

    arrays.pop(prefix + "_is_array", None)
    try:
        shape = tuple(int(length) for length in arrays.pop(prefix + "shape"))
        if prefix + "coords" in arrays:
            arrays[prefix + "row"], arrays[prefix + "col"] = arrays.pop(prefix + "coords")
        form = arrays.pop(prefix + "format", np.array("coo" if prefix + "row" in arrays else "")).astype(str).item()
        if not form:
            if shape[0] == shape[1]:
                raise fault(path, f"a square sparse matrix may be CSR or CSC; save `{prefix}format` with its parts")
            form = "csr" if len(arrays[prefix + "indptr"]) == shape[0] + 1 else "csc"
        data, *indices = (arrays.pop(prefix + part) for part in _SPARSE_PARTS[form])
        require_memory(path, 16 * sum(shape) + 32 * data.size, f"a sparse matrix of {dimensions(shape)}")
        parts = (data, tuple(indices)) if form == "coo" else (data, *indices)
        matrix = getattr(sparse, f"{form}_array")(parts, shape=shape)
        if hasattr(matrix, "check_format"):
            # Compiled code trusts these indices.
            matrix.check_format(full_check=True)
        return sparse.csr_array(matrix)
    except DataError:
        raise
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        raise fault(path, f"the parts of the sparse matrix do not fit together: {error}") from None


def finite(path: Path, array: Matrix, what: str, *, real: bool = False) -> Matrix:
    """The array in float64 or complex128, once it is known to hold finite numbers and at least one."""
    if array.dtype.kind not in "biufc":
        raise fault(path, f"{what} must hold plain numbers, not values of type {array.dtype}")
    if real and array.dtype.kind == "c":
        raise fault(path, f"{what} must be real, not complex")
    if 0 in array.shape:
        raise fault(path, f"there are no entries in {what} ({dimensions(array.shape)})")
    dtype = np.complex128 if array.dtype.kind == "c" else np.float64
    if isinstance(array, np.ndarray):
        array = values = np.asarray(array, dtype=dtype, order="C")
    else:
        array = array.astype(dtype, copy=False)
        array.sum_duplicates()
        array.eliminate_zeros()
        values = array.data
    good = np.isfinite(values)
    if not good.all():
        first = int(np.argmin(good))
        index = np.unravel_index(first, array.shape) if values is array else [k[first] for k in array.tocoo().coords]
        place = ", ".join(f"{axis} {k + 1}" for axis, k in zip(("row", "column", "channel"), index, strict=False))
        if array.ndim > 3 or (array.ndim == 3 and array.shape[2] > 4):
            place = f"index {[int(k) for k in index]}"
        kind = "NaN" if np.isnan(values.flat[first]) else "an infinite value"
        raise fault(path, f"{kind} in {what} at {place}; every entry must be a finite number")
    return array


def dense(path: Path, matrix: Matrix) -> np.ndarray:
    if isinstance(matrix, np.ndarray):
        return matrix
    require_memory(path, 9 * math.prod(matrix.shape), f"a dense array of {dimensions(matrix.shape)}")
    return np.asarray(matrix.toarray())
