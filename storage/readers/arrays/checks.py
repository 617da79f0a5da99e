"""Check the arrays that were read from a file, and convert them to 64-bit numbers."""

import math
from typing import Any

import numpy as np

from ..common import fault, format_shape, require_memory

# A dense array or a scipy.sparse.csr_array.
Matrix = Any


def as_finite(array: Matrix, what: str, *, real: bool = False) -> Matrix:
    """Return the array as float64 or complex128. Refuse it if it is empty or has an entry that is not finite."""
    if array.dtype.kind not in "biufc":
        raise fault(f"{what} must hold plain numbers, not values of type {array.dtype}")
    if real and array.dtype.kind == "c":
        raise fault(f"{what} must be real, not complex")
    if 0 in array.shape:
        raise fault(f"there are no entries in {what} ({format_shape(array.shape)})")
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
        raise fault(f"{kind} in {what} at {place}; every entry must be a finite number")
    return array


def as_dense(matrix: Matrix) -> np.ndarray:
    if isinstance(matrix, np.ndarray):
        return matrix
    require_memory(9 * math.prod(matrix.shape), f"a dense array of {format_shape(matrix.shape)}")
    return np.asarray(matrix.toarray())


def require_two_axes(array: Matrix, what: str) -> None:
    if array.ndim != 2:
        raise fault(f"{what} must have two dimensions, but it has {array.ndim} ({format_shape(array.shape)})")


def checked_csr(matrix: Any) -> Matrix:
    """Return a sparse matrix as CSR. Its indices are checked first, because compiled code trusts them."""
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
        # SciPy skips this check if the last pointer is not positive.
        if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
            raise ValueError("indptr must be a non-decreasing sequence")
    return matrix.tocsr()
