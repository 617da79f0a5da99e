"""Read NumPy's .npy and .npz files, including the sparse matrices that SciPy saves as .npz."""

import io
import math
import tokenize
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ..common import File, fault, format_shape, library_errors, open_zip, require_memory
from .checks import Matrix, checked_csr

_SPARSE_PARTS = {
    "csr": ("data", "indices", "indptr"),
    "csc": ("data", "indices", "indptr"),
    "bsr": ("data", "indices", "indptr"),
    "dia": ("data", "offsets"),
    "coo": ("data", "row", "col"),
}


def read_npy(file: File) -> np.ndarray:
    return _read_array(io.BytesIO(file.content), len(file.content), "the array")


def read_npz(file: File) -> dict[str, Matrix]:
    """Return the arrays by name. The parts of a sparse matrix, with any prefix such as `A_`, become one matrix."""
    with open_zip(file.content) as archive:
        members = {member.filename.removesuffix(".npy"): member for member in archive.infolist()}
        require_memory(2 * sum(member.file_size for member in members.values()), "its arrays")
        arrays = {}
        for name, member in members.items():
            with archive.open(member) as stream:
                arrays[name] = _read_array(stream, member.file_size, f"the array {name!r}")
    for prefix in [name.removesuffix("shape") for name in arrays if name.endswith("shape")]:
        has_indices = any(prefix + part in arrays for part in ("indptr", "row", "coords", "offsets"))
        if has_indices and prefix + "data" in arrays:
            arrays[prefix.rstrip("_.") or "A"] = _pop_sparse_matrix(arrays, prefix)
    return arrays


def _read_array(stream: IO[bytes], size: int, what: str) -> np.ndarray:
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read_header(stream)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        raise fault(f"the header of {what} is truncated or damaged") from None
    if dtype.hasobject:
        raise fault(
            f"{what} holds pickled Python objects, which are never loaded because they can run code; "
            "save plain numbers, and a sparse matrix with scipy.sparse.save_npz"
        )
    count = math.prod(shape)
    # We need room for the array as stored, its 64-bit copy and the mask of its finite entries.
    needed = count * (dtype.itemsize + 1 + (0 if dtype in (np.float64, np.complex128) else 8))
    require_memory(needed, f"{what} of {format_shape(shape)}")
    if count * dtype.itemsize > size - stream.tell():
        raise fault(f"{what} of {format_shape(shape)} ends early: the file is truncated")
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except ValueError as error:
        raise fault(f"{what} is damaged: {error}") from None


def _pop_sparse_matrix(arrays: dict[str, Matrix], prefix: str) -> Matrix:
    """Build a sparse matrix and remove its parts from `arrays`. SciPy's load_npz would not check the indices."""
    from scipy import sparse

    arrays.pop(prefix + "_is_array", None)
    with library_errors("the parts of the sparse matrix do not fit together"):
        shape = tuple(int(length) for length in arrays.pop(prefix + "shape"))
        if prefix + "coords" in arrays:
            arrays[prefix + "row"], arrays[prefix + "col"] = arrays.pop(prefix + "coords")
        form = arrays.pop(prefix + "format", np.array("coo" if prefix + "row" in arrays else "")).astype(str).item()
        if not form:
            if shape[0] == shape[1]:
                raise fault(f"a square sparse matrix may be CSR or CSC; save `{prefix}format` with its parts")
            form = "csr" if len(arrays[prefix + "indptr"]) == shape[0] + 1 else "csc"
        data, *indices = (arrays.pop(prefix + part) for part in _SPARSE_PARTS[form])
        require_memory(16 * sum(shape) + 32 * data.size, f"a sparse matrix of {format_shape(shape)}")
        parts = (data, tuple(indices)) if form == "coo" else (data, *indices)
        return checked_csr(getattr(sparse, f"{form}_array")(parts, shape=shape))
