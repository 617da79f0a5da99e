"""Operators given by their entries."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike, DTypeLike

from ..runtime.arrays import Array, inner
from ..runtime.errors import ParameterError
from ..runtime.inputs import finite_array, numbers
from ..runtime.parameters import Count, checked
from .base import Operator, deliver

try:  # SciPy's public product has no `out`, and allocates each time.
    from scipy.sparse._sparsetools import csr_matvec
except ImportError:
    csr_matvec = None


class Dense(Operator):
    """A NumPy matrix.

    Parameters
    ----------
    entries
        A real or complex array of two axes.
    squared_norm
        An upper bound on |A|², which spares an estimate.
    """

    stored_as = "dense"

    def __init__(self, entries: ArrayLike, squared_norm: float | None = None) -> None:
        self._entries = finite_array("A", entries, 2)
        self._adjoint = self._entries.conj().T if self._entries.dtype.kind == "c" else self._entries.T
        super().__init__(self._entries.shape, self._entries.dtype, squared_norm)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return np.matmul(self._entries, x, out=out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return np.matmul(self._adjoint, y, out=out)

    def squared_frobenius(self) -> float:
        return inner(self._entries, self._entries)

    def matrix(self) -> Array:
        return self._entries


class Sparse(Operator):
    """A SciPy sparse matrix, stored by rows together with its adjoint.

    Parameters
    ----------
    entries
        A sparse or dense matrix, which is copied.
    squared_norm
        An upper bound on |A|², which spares an estimate.
    """

    stored_as = "sparse"

    def __init__(self, entries: Any, squared_norm: float | None = None) -> None:
        self._entries = by_rows(entries)
        self._adjoint = self._entries.conj(copy=False).T.tocsr()
        super().__init__(self._entries.shape, self._entries.dtype, squared_norm)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return _product(self._entries, x, out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return _product(self._adjoint, y, out)

    def squared_frobenius(self) -> float:
        return inner(self._entries.data, self._entries.data)

    def matrix(self) -> scipy.sparse.csr_array:
        return self._entries


def by_rows(entries: Any) -> scipy.sparse.csr_array:
    """Return a checked CSR copy of a sparse or dense matrix, in double precision and with each nonzero entry once."""
    entries = entries if scipy.sparse.issparse(entries) else numbers("A", entries)
    if entries.ndim != 2:
        raise ParameterError("A", f"must have 2 dimensions, not the shape {entries.shape}")
    matrix = scipy.sparse.csr_array(entries, dtype=complex if entries.dtype.kind == "c" else float, copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise ParameterError("A", "must be finite, but has a NaN or infinite entry")
    return matrix


def _product(matrix: scipy.sparse.csr_array, v: Array, out: Array | None) -> Array:
    if (
        out is None
        or csr_matvec is None
        or not (v.dtype == out.dtype == matrix.dtype)
        or (out.size, v.size) != matrix.shape
    ):
        return deliver(matrix @ v, out)
    out.fill(0)
    csr_matvec(out.size, v.size, matrix.indptr, matrix.indices, matrix.data, v, out)
    return out


class Identity(Operator):
    """A multiple of the identity.

    Parameters
    ----------
    size, scale
        The number of coordinates, and the real factor.
    dtype
        `np.float32` asks for single precision.
    """

    is_stencil = True

    def __init__(self, size: int, scale: float = 1.0, dtype: DTypeLike = float) -> None:
        size, self.scale = checked("size", size, Count), checked("scale", scale, float)
        super().__init__((size, size), dtype, self.scale**2)

    def apply(self, x: Array, out: Array | None = None) -> Array:
        return np.multiply(x, self.scale, out=out)

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        return self.apply(y, out)

    def squared_frobenius(self) -> float:
        return self.shape[0] * self.scale**2

    def as_diagonal(self) -> float:
        return self.scale

    def matrix(self) -> scipy.sparse.csr_array:
        return scipy.sparse.eye_array(self.shape[0], format="csr") * self.scale


def is_scalar(A: Operator) -> bool:
    """Tell whether A is a multiple of the identity."""
    return (diagonal := A.as_diagonal()) is not None and not np.ndim(diagonal)


def have_entries(parts: list[Operator]) -> bool:
    """Tell whether an operator that joins these parts has entries. A multiple of the identity does not decide."""
    given = [part.has_entries() for part in parts if not is_scalar(part)]
    return any(given) and all(given)
