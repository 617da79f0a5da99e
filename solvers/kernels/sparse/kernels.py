"""PDHG and Halpern's iteration, compiled, for a sparse A and separable f and g."""

import numpy as np

from ...arrays import Array
from ...context import Context
from ...functions import Blocks, Function
from ...method import Kernel
from ...methods.anchored.halpern import HAT, SCRATCH, Halpern
from ...methods.extrapolated.base import Extrapolated
from ...problem import Problem
from ...records import Move, Need, Point, Steps
from . import loops
from .form import COEFFICIENTS
from .sliced import sliced

# The rows of PDHG's two sides.
_ITERATE, _PRODUCT, _SUM, _YBAR = 0, 1, 4, 5


class SparsePDHG(Kernel):
    unsaved = ("method", "_tables")
    method: Extrapolated

    def start(self, context: Context) -> None:
        super().start(context)
        x, y = context.x0, context.y0
        if not hasattr(self, "_tables"):
            self._tables = _tables(context.problem)
        self.primal, self.dual = np.zeros((5, x.size)), np.zeros((7, y.size))
        self.primal[_ITERATE] = x
        self.dual[_ITERATE] = self.dual[_YBAR] = y
        if x.any():
            context.A.apply(x, self.dual[_PRODUCT])
        if y.any():
            context.A.adjoint(y, self.primal[_PRODUCT])
        self.primal[2:4], self.dual[2:4] = self.primal[:2], self.dual[:2]
        self.steps = Steps(1.0, 1.0)
        self.averaged = self.method.is_averaged()
        self.count = 0

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        self.steps = steps
        theta, correction = self.method.factors(steps)
        scalars = float(steps.tau), float(steps.sigma), float(theta), correction
        loops.pdhg(*self._tables, self.primal, self.dual, *scalars, self.averaged, count)
        self.count += count
        self.context.matvecs += 2 * count
        return count

    def move(self, needs: Need) -> Move:
        steps = self.steps
        scalars = float(steps.tau), float(steps.sigma), sum(self.method.factors(steps))
        return Move(*loops.pdhg_move(self.primal, self.dual, *scalars, Need.LARGEST in needs))

    def point(self) -> Point:
        primal, dual = self.primal, self.dual
        if self.averaged and self.count:
            return Point(primal[_SUM] / self.count, dual[_SUM] / self.count)
        # With a correction, the product that is kept belongs to y and not to ybar.
        corrected = self.count and self.method.factors(self.steps)[1]
        return Point(primal[_ITERATE], dual[_YBAR], dual[_PRODUCT], None if corrected else primal[_PRODUCT])


class SparseHalpern(Halpern):
    """Only the passes over the vectors differ; the restarts are the method's own."""

    unsaved = ("_tables",)

    def start(self, context: Context) -> None:
        super().start(context)
        self._tables = _tables(context.problem)

    def _iterate(self, count: int) -> None:
        if self.search is not None and self.search.primal_ray is not None:
            self._tables[4][COEFFICIENTS.index("linear")] = 0
        loops.halpern(*self._tables, self.primal, self.dual, self.tau, self.sigma, self.age, count)
        self.context.matvecs += 2 * count

    def _norms(self) -> tuple[float, float, float]:
        self.context.matvecs += 1
        return loops.halpern_norms(*self._tables[:2], self.primal, self.dual)

    def point(self) -> Point:
        primal, dual = self.primal, self.dual
        loops.halpern_products(*self._tables[:4], primal, dual)
        return Point(primal[HAT], dual[HAT], dual[SCRATCH], primal[SCRATCH])


def _tables(problem: Problem) -> tuple[Array, ...]:
    """A and A' in slices, and the coefficients of f and g. Those of a linear program are cut short."""
    A = problem.A.matrix()
    f, g = _coefficients(problem.f, A.shape[1]), _coefficients(problem.g, A.shape[0])
    is_box = not (f[3].any() or f[4].any() or f[6].any())
    is_support = not (g[0].any() or g[5:].any()) and np.isinf(g[1:3]).all()
    return *sliced(A), *sliced(A.T.tocsr()), f[:3].copy() if is_box else f, g[:5].copy() if is_support else g


def _coefficients(function: Function, size: int) -> Array:
    if isinstance(function, Blocks):
        return np.hstack([_coefficients(part, span.stop - span.start) for part, span in function.parts])
    table = np.empty((len(COEFFICIENTS), size))
    for row, name in zip(table, COEFFICIENTS, strict=True):
        row[:] = getattr(function, name)
    return table
