"""The matrices of the factorised method, with their scaling and the predicted cost of their linear system."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...operators import Operator
from ...operators.entries import entries_of
from ...operators.factors.systems import Cost, predicted_cost
from ...reductions.splitting import Splitting
from ...runtime.arrays import Array

# An operator without entries is read off its products, up to this many columns and cells.
_MOST_COLUMNS, _MOST_CELLS = 2000, 4_000_000
# The calls of NumPy in one iteration take about as long as this many multiplications.
OVERHEAD = 40_000


class Form(Splitting):
    """A `Splitting` with P, and with the stacked entries of its operators in `B`. The rows of `held` are implicit."""

    def __init__(self, problem: Problem, matrices: list[Any]) -> None:
        super().__init__(problem, has_P=True)
        blocks = [_by_rows(each) for each in matrices]
        self.B = blocks[0] if len(blocks) == 1 else scipy.sparse.vstack(blocks, format="csr")
        self.rows = self.B.shape[0]

    @classmethod
    def of(cls, problem: Problem, uses_products: bool = True) -> "Form | None":
        """Return the form of a real problem in double precision whose entries can be had, and else None."""
        if problem.x0.dtype != np.float64 or not problem.x0.size:
            return None
        h, matrices = problem.h, []
        inside = [] if h is None or h.as_quadratic_form() is not None else h.as_composition(problem.x0.size)
        for operator in (problem.A, *(P for _, P in inside)):
            if (matrix := _entries(operator, uses_products)) is None:
                return None
            matrices.append(matrix)
        return cls(problem, matrices)

    def cost(self, is_quick: bool = False) -> Cost:
        return predicted_cost(self.P, self.B, is_quick)

    @cached_property
    def _transposed(self) -> Any:
        return self.B.T

    def times(self, x: Array) -> Array:
        """Return Bx, with the rows of `held`."""
        return np.concatenate([self.B @ x, x[self.held]])

    def gradient(self, x: Array, y: Array) -> Array:
        """Return Px + c + B'y, which is 0 at a solution."""
        gradient: Array = self.P @ x + self.c + self._transposed @ y[: self.rows]
        gradient[self.held] += y[self.rows :]
        return gradient

    def with_held(self, columns: Array, rows: Array) -> Array:
        """Return a vector for the columns, plus the entries of a vector for the rows that belong to `held`."""
        columns[self.held] += rows[self.rows :]
        return columns


def _entries(A: Operator, uses_products: bool) -> Any:
    matrix = A.matrix()
    return entries_of(A, _MOST_COLUMNS, _MOST_CELLS) if matrix is None and uses_products else matrix


def _by_rows(matrix: Any) -> scipy.sparse.csr_array:
    if scipy.sparse.issparse(matrix):
        return scipy.sparse.csr_array(matrix, dtype=float)
    (m, n), values = matrix.shape, np.ravel(matrix).astype(float)
    full = scipy.sparse.csr_array((values, np.tile(np.arange(n), m), np.arange(m + 1) * n), shape=(m, n))
    full.eliminate_zeros()
    return full
