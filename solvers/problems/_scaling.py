"""Diagonal scalings of a linear program. Empty rows and columns keep the factor 1."""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from .. import clock
from ..arrays import Array
from ._program import Program


class Scaling(NamedTuple):
    """The scaled matrix is diag(rows) A diag(columns). The original x and y are the scaled ones times these factors."""

    rows: Array
    columns: Array

    def of(self, program: Program) -> Program:
        (rows, columns), (c, A, row_lower, row_upper, lower, upper, constant) = self, program
        scaled = scipy.sparse.csr_array((self._entries(A), A.indices, A.indptr), shape=A.shape)
        return Program(
            c * columns, scaled, row_lower * rows, row_upper * rows, lower / columns, upper / columns, constant
        )

    def preconditioned(self, A: scipy.sparse.csr_array) -> "Scaling":
        """Also divide by the roots of the 1-norms, after which |A| is at most 1 (Pock and Chambolle 2011)."""
        sizes = np.abs(self._entries(A))
        sums = np.bincount(_row_numbers(A), sizes, A.shape[0]), np.bincount(A.indices, sizes, A.shape[1])
        return Scaling(*(old / np.sqrt(np.where(total > 0, total, 1)) for old, total in zip(self, sums, strict=True)))

    def _entries(self, A: scipy.sparse.csr_array) -> Array:
        return A.data * self.rows[_row_numbers(A)] * self.columns[A.indices]


def unscaled(A: scipy.sparse.csr_array) -> Scaling:
    return Scaling(np.ones(A.shape[0]), np.ones(A.shape[1]))


def equilibrated(A: scipy.sparse.csr_array) -> Scaling:
    with clock.paused():
        from ..kernels.lp_loops import equilibrate

    rows, columns = np.zeros(A.shape[0]), np.zeros(A.shape[1])
    equilibrate(_row_numbers(A).astype(np.uint64), A.indices.astype(np.uint64), np.log(np.abs(A.data)), rows, columns)
    return Scaling(np.exp(rows), np.exp(columns)).preconditioned(A)


def _row_numbers(A: scipy.sparse.csr_array) -> Array:
    return np.arange(A.shape[0]).repeat(A.indptr[1:] - A.indptr[:-1])
