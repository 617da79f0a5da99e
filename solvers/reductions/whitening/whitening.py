"""Whitening as a reduction."""

import math

import numpy as np
import scipy.sparse
from scipy.linalg import solve_triangular

from ...core.problem import Problem
from ...core.records import Point
from ...core.reduction import Reduction
from ...functions import Blocks, Linear, Zero
from ...operators import Dense, Identity, Operator
from ...operators.entries import entries_of
from ...runtime.arrays import Array
from ..splitting import Splitting
from .factorisation import factorised

_MOST_COLUMNS, _MOST_CELLS = 2000, 20_000_000


class Whitening(Reduction):
    """Turns a problem into min <c, u> + G(Qu / rows), where Q has orthonormal columns and u = Rx.

    `splitting` holds G, and `factors` holds Q, R and `rows`. The new problem is the same however the columns of the old
    one are combined, so an uncentred column costs nothing.
    """

    name = "whitening"

    def accepts(self, problem: Problem) -> bool:
        """Tell whether the problem is in double precision, and small enough to factorise as a dense matrix."""
        shape = shape_of(problem)
        return 0 < shape[1] <= _MOST_COLUMNS and math.prod(shape) <= _MOST_CELLS and problem.x0.dtype.char in "dD"

    def apply(self, problem: Problem) -> Problem | None:
        self._rows = problem.A.shape[0]
        self.splitting = splitting = Splitting(problem)
        matrices = [*map(_dense, splitting.operators), _dense(Identity(problem.x0.size))[splitting.held]]
        self.B = np.vstack(matrices, dtype=problem.x0.dtype)
        self.factors = Q, R, rows, columns, _ = factorised(self.B, splitting.pooled, splitting.held)
        self.c = solved(R, splitting.c[columns], "C")
        g = [(G if is_dual else G.conjugate(), span.stop - span.start) for G, span, is_dual, _ in splitting.terms]
        return Problem(Linear(self.c), Blocks(*g) if g else Zero(), Dense(Q / rows[:, None])) if R.size else None

    def invert(self, point: Point) -> Point:
        """Map a point back. Given the argument of G as `Ax`, x takes its exact zeros and bounds from there."""
        (u, y, z, _), held = point, self.splitting.held
        x = np.zeros_like(self.splitting.c)
        x[self.factors.columns] = solved(self.factors.R, u)
        if z is not None:
            x[held] = z[z.size - held.size :]
        return Point(x, y[: self._rows])


def solved(R: Array, v: Array, trans: str = "N") -> Array:
    """Solve a triangular system, which may be empty. `trans` is "C" for the conjugate transpose."""
    return solve_triangular(R, v, trans=trans, check_finite=False) if R.size else v  # type: ignore[no-any-return]


def shape_of(problem: Problem) -> tuple[int, int]:
    """Return a bound on the shape of the matrix that whitening factorises."""
    m, n = problem.A.shape
    smooth = [] if problem.h is None else problem.h.as_composition(n)
    return m + n + sum(P.shape[0] for _, P in smooth), n


def _dense(A: Operator) -> Array:
    matrix = entries_of(A, _MOST_COLUMNS, _MOST_CELLS)
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix  # type: ignore[no-any-return]
