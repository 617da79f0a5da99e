"""Whitening as a reduction."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from ...core.problem import Problem
from ...core.records import Point
from ...core.reduction import Reduction
from ...functions import Blocks, Linear, Zero
from ...operators import Dense
from ...runtime.arrays import Array
from .factorisation import factorised
from .splitting import MOST_CELLS, MOST_COLUMNS, Splitting, shape_of


class Whitening(Reduction):
    """Turns a problem into min <c, u> + G(Qu / rows), where Q has orthonormal columns and u = Rx.

    `splitting` holds G, and `factors` holds Q, R and `rows`. The new problem is the same however the columns of the old
    one are combined, so an uncentred column costs nothing.
    """

    name = "whitening"

    def accepts(self, problem: Problem) -> bool:
        """Tell whether the problem is in double precision, and small enough to factorise as a dense matrix."""
        shape = shape_of(problem)
        return 0 < shape[1] <= MOST_COLUMNS and math.prod(shape) <= MOST_CELLS and problem.x0.dtype.char in "dD"

    def apply(self, problem: Problem) -> Problem | None:
        self._rows = problem.A.shape[0]
        self.splitting = splitting = Splitting(problem)
        self.factors = Q, R, rows, columns, _ = factorised(splitting.B, splitting.pooled, splitting.held)
        self.c = solved(R, splitting.c[columns], "C")
        g = [(G if is_dual else G.conjugate(), span.stop - span.start) for G, span, is_dual in splitting.terms]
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
