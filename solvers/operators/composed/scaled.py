"""An operator after a change of the units of its rows and columns."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...runtime.arrays import Array, Factors
from ...runtime.scratch import Scratch
from ..base import Operator
from ..matrix import Dense, Sparse
from ..pointwise import Diagonal

# Beside a product with a larger dense matrix, two more passes over vectors cost nothing, and a copy costs memory.
_LARGEST_COPY = 250_000


class Scaling(NamedTuple):
    """The scaled operator is diag(rows) A diag(columns). The original y and x are the scaled ones times these."""

    rows: Factors
    columns: Factors

    def is_uniform(self) -> bool:
        return not (np.ndim(self.rows) or np.ndim(self.columns))


def scaled_operator(A: Operator, scaling: Scaling) -> Operator:
    """Return diag(rows) A diag(columns): with entries of its own where a copy is cheap, and else as a wrapper."""
    rows, columns = scaling
    if scaling.is_uniform() and rows == columns == 1:
        return A
    if (diagonal := A.as_diagonal()) is not None and A.dtype.kind != "c":
        return Diagonal(np.ones(A.shape[1]) * diagonal * rows * columns)
    if A.stored_as == "sparse":
        return Sparse(scaled_entries(A.matrix(), scaling))
    if A.stored_as == "dense" and A.matrix().size <= _LARGEST_COPY:
        return Dense(scaled_entries(A.matrix(), scaling))
    return Scaled(A, scaling)


def scaled_entries(matrix: Any, scaling: Scaling) -> Any:
    """Return diag(rows) matrix diag(columns), dense or sparse as the matrix is."""
    rows, columns = (np.broadcast_to(each, size) for each, size in zip(scaling, matrix.shape, strict=True))
    if not scipy.sparse.issparse(matrix):
        return matrix * rows[:, None] * columns
    matrix = scipy.sparse.csr_array(matrix)
    entries = matrix.data * rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    return scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


class Scaled(Operator):
    """diag(rows) A diag(columns), through the products of A."""

    def __init__(self, A: Operator, scaling: Scaling) -> None:
        super().__init__(A.shape, A.dtype)
        self._A, self._scaling = A, scaling
        self._x, self._y = Scratch(1, A.shape[1]), Scratch(1, A.shape[0])

    def apply(self, x: Array, out: Array | None = None) -> Array:
        rows, columns = self._scaling
        out = self._A.apply(np.multiply(x, columns, out=self._x(x.dtype)[0]), out)
        out *= rows
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        rows, columns = self._scaling
        out = self._A.adjoint(np.multiply(y, rows, out=self._y(y.dtype)[0]), out)
        out *= columns
        return out

    def has_entries(self) -> bool:
        return self._A.has_entries()

    def matrix(self) -> Any:
        entries = self._A.matrix()
        return None if entries is None else scaled_entries(entries, self._scaling)
