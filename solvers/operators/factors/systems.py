"""The linear system (P + diag(shift) + B' diag(rho) B) x = r + B' (rho s), for changing `shift` and `rho`."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import qdldl
import scipy.sparse
from scipy.linalg import blas, lapack

from ...runtime.arrays import Array
from .fill import predicted_fill

# BLAS does about this many multiplications of a factorisation, and of a solve, in the time of one in a sparse loop.
_DENSE_FACTOR_SPEED, _DENSE_SOLVE_SPEED = 20.0, 3.0
# A factorisation of this cost takes no longer than predicting it exactly.
_NEGLIGIBLE, _HOPELESS = 3e6, 1e11
ORDERING = 1e4
"""What an exact prediction can cost for each entry of the matrix."""
_MOST_DENSE_ENTRIES = 5e7


class Cost(NamedTuple):
    """What a system will take. Times are in multiplications of a sparse loop."""

    factorisation: float
    solve: float
    entries: float
    is_dense: bool


def predicted_cost(P: Any, B: Any, is_quick: bool = False) -> Cost:
    """Return the cost of the cheaper of the sparse and the dense system. A quick prediction may be far too high."""
    (m, n), entries = B.shape, B.size
    product = m * n * n / 2 / _DENSE_FACTOR_SPEED if _is_full(B) else float(np.sum(np.diff(B.indptr) ** 2.0)) * 3
    factorisation = product + n**3 / 6 / _DENSE_FACTOR_SPEED + 3 * n * n
    dense = Cost(factorisation, (n * n + 2 * entries) / _DENSE_SOLVE_SPEED, n * n + entries, True)
    if dense.entries > _MOST_DENSE_ENTRIES:
        dense = Cost(math.inf, math.inf, math.inf, True)
    if _is_full(B) and m >= n / 3 and n > 50 and dense.entries < math.inf:
        return dense
    upper = _upper_triangle(P, B)
    is_quick = is_quick or 20 * dense.factorisation < ORDERING * entries
    fill = predicted_fill(upper + upper.T, _NEGLIGIBLE, 0 if is_quick else min(3 * dense.factorisation, _HOPELESS))
    sparse = Cost(fill.multiplications + 10 * fill.entries, 2 * fill.entries, fill.entries, False)
    # Squaring B loses digits, so the dense system must be clearly cheaper, with twenty solves to a factorisation.
    is_dense = _NEGLIGIBLE + 2 * (dense.factorisation + 20 * dense.solve) < sparse.factorisation + 20 * sparse.solve
    return dense if is_dense else sparse


class System(ABC):
    """P is symmetric and positive semidefinite, and P and B are SciPy arrays stored by rows."""

    @abstractmethod
    def factorise(self, shift: Array, rho: Array) -> None:
        """Prepare `solve` for these positive vectors."""

    @abstractmethod
    def solve(self, r: Array, s: Array) -> tuple[Array, Array]:
        """Return x, and rho (Bx - s)."""


class SparseSystem(System):
    """QDLDL's factorisation of the quasi-definite matrix [P + shift, B'; B, -1/rho] (Stellato et al. 2020)."""

    def __init__(self, P: Any, B: Any) -> None:
        self._matrix, self._diagonal = _upper_triangle(P, B), P.diagonal()
        self._solver: Any = None

    def factorise(self, shift: Array, rho: Array) -> None:
        self._matrix.data[self._matrix.indptr[1:] - 1] = np.concatenate([self._diagonal + shift, -1 / rho])
        if self._solver is None:
            # Only the constructor refuses a pivot that rounds to 0, so it gets a matrix that cannot have one.
            safe = self._matrix.copy()
            safe.data[:] = 1e-30
            safe.data[safe.indptr[1:] - 1] = 1.0
            self._solver = qdldl.Solver(safe, upper=True)
        self._solver.update(self._matrix, upper=True)

    def solve(self, r: Array, s: Array) -> tuple[Array, Array]:
        solution = np.atleast_1d(self._solver.solve(np.concatenate([r, s])))
        return solution[: r.size], solution[r.size :]


class DenseSystem(System):
    """LAPACK's Cholesky factorisation of the matrix itself."""

    def __init__(self, P: Any, B: Any) -> None:
        self._P, self._B = P.toarray(), B.toarray() if _is_full(B) else B
        self._transposed = self._B.T

    def factorise(self, shift: Array, rho: Array) -> None:
        self._rho, B = rho, self._B
        if scipy.sparse.issparse(B):
            matrix = (self._transposed @ (B * rho[:, None])).toarray() + self._P
        else:
            is_used = rho > 1e-20 * rho.max(initial=0)
            matrix = blas.dsyrk(1.0, (B[is_used] * np.sqrt(rho[is_used, None])).T, 1.0, self._P)
        diagonal = matrix.diagonal() + shift
        for extra in 10.0 ** np.arange(-15, 1, 3):  # rounding can leave a singular matrix indefinite
            np.fill_diagonal(matrix, diagonal * (1 + extra))
            self._factor, failure = lapack.dpotrf(matrix, clean=False)
            if not failure:
                break

    def solve(self, r: Array, s: Array) -> tuple[Array, Array]:
        x = blas.dtrsv(self._factor, blas.dtrsv(self._factor, r + self._transposed @ (self._rho * s), trans=1))
        return x, self._rho * (self._B @ x - s)


def _is_full(B: Any) -> bool:
    return bool(B.size > 0.15 * math.prod(B.shape))


def _upper_triangle(P: Any, B: Any) -> scipy.sparse.csc_matrix:
    """Return the upper triangle of [P, B'; B, 0] by columns, with ones on the diagonal, which ends each column."""
    (m, n), P = B.shape, P.tocoo()
    is_above, diagonal = P.row < P.col, np.arange(m + n)
    rows = np.concatenate([P.row[is_above], B.indices, diagonal])
    columns = np.concatenate([P.col[is_above], diagonal[n:].repeat(np.diff(B.indptr)), diagonal])
    return scipy.sparse.csc_matrix((np.concatenate([P.data[is_above], B.data, np.ones(m + n)]), (rows, columns)))
