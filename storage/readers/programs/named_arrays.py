"""Read a quadratic program from the arrays P, q, r, A, l and u, as the Maros-Meszaros .mat files hold them.

They mean: minimise x'Px/2 + q'x + r subject to l <= Ax <= u.
"""

import math
from typing import Any

import numpy as np

from ..arrays.checks import Matrix, as_dense, as_finite, require_two_axes
from ..common import fault, format_shape, listed
from .mps_check import INFINITE

# These files were converted from QPS, where an infinite range gives a bound of b - 1e20, a little under 1e20 in size.
_INFINITE_FROM = 0.9 * INFINITE
# The asymmetry that rounding may leave in a computed P, relative to its largest entry.
_ROUNDING = 1e-12


def program_from_arrays(arrays: dict[str, Matrix]) -> dict[str, Any]:
    from scipy import sparse

    if missing := [name for name in ("P", "q", "A", "l", "u") if name not in arrays]:
        found = f"; the file holds {listed(list(arrays))}" if arrays else ""
        raise fault(f"a quadratic program needs the arrays P, q, A, l and u, but lacks {listed(missing)}{found}")
    P = _symmetric(_matrix(arrays["P"], "P"))
    n = P.shape[0]
    A = sparse.csr_array((0, n)) if 0 in arrays["A"].shape else _matrix(arrays["A"], "A")
    if A.shape[1] != n:
        raise fault(f"'A' must have the {n} columns of 'P', but its size is {format_shape(A.shape)}")
    c = as_finite(_vector(arrays["q"], "q", n), "the array 'q'")
    constant = as_finite(_vector(arrays.get("r", np.zeros(1)), "r", 1), "the array 'r'")
    low, high = _bounds(arrays["l"], "l", A.shape[0], -np.inf), _bounds(arrays["u"], "u", A.shape[0], np.inf)
    m = A.shape[0] - n
    if m < 0 or (A[m:] != sparse.eye_array(n, format="csr")).nnz:
        # A does not end with the rows that bound the variables, so these are free.
        m, low, high = A.shape[0], np.append(low, np.full(n, -np.inf)), np.append(high, np.full(n, np.inf))
    return {
        "A": A[:m],
        "c": c,
        "row_lower": low[:m],
        "row_upper": high[:m],
        "lower": low[m:],
        "upper": high[m:],
        "constant": float(constant[0]),
        "sense": "min",
        "P": P,
    }


def _matrix(array: Matrix, name: str) -> Matrix:
    from scipy import sparse

    require_two_axes(array, f"the array {name!r}")
    return sparse.csr_array(as_finite(array, f"the array {name!r}", real=True))


def _symmetric(P: Matrix) -> Matrix:
    if P.shape[0] != P.shape[1]:
        raise fault(f"'P' must be square, not {format_shape(P.shape)}")
    difference = abs(P - P.T).tocoo()
    if difference.max() > _ROUNDING * abs(P).max():
        i, j = (int(axis[difference.data.argmax()]) + 1 for axis in difference.coords)
        raise fault(f"'P' must be symmetric, with both triangles, but its entries ({i}, {j}) and ({j}, {i}) differ")
    return (P / 2 + P.T / 2).tocsr()


def _vector(array: Matrix, name: str, length: int) -> np.ndarray:
    if array.dtype.kind not in "biuf":
        raise fault(f"the array {name!r} must hold real numbers, not values of type {array.dtype}")
    if math.prod(array.shape) != length or length not in (*array.shape, 0, 1):
        raise fault(f"{name!r} must be a vector of length {length}, but its size is {format_shape(array.shape)}")
    return as_dense(array).astype(np.float64).ravel()


def _bounds(array: Matrix, name: str, length: int, absent: float) -> np.ndarray:
    bounds = _vector(array, name, length)
    bounds = np.where(abs(bounds) >= _INFINITE_FROM, np.copysign(np.inf, bounds), bounds)
    if (wrong := np.flatnonzero(np.isnan(bounds) | (bounds == -absent))).size:
        raise fault(f"entry {wrong[0] + 1} of {name!r} is {bounds[wrong[0]]}, but a bound must be a number or {absent}")
    return bounds
