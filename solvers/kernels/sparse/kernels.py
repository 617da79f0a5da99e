"""The kernels of PDHG and of Halpern's iteration for a sparse A and separable f and g."""

from typing import Any

import numpy as np

from ...core.context import Context
from ...core.method import Kernel
from ...core.records import Move, Need, Point, Steps
from ...methods.anchored.halpern import HAT, Halpern
from ...methods.extrapolated.base import Extrapolated
from ...runtime.state import Arrays
from . import loops
from .form import tables
from .sliced import rows_of, sliced
from .working_set import WorkingSet

# Rows of the arrays `primal` and `dual` of PDHG. Rows 2 and 3 hold the old values of the first two.
_ITERATE, _PRODUCT, _SUM, _YBAR = 0, 1, 4, 5


class SparsePDHG(Kernel):
    unsaved = ("method", "_tables")
    method: Extrapolated

    def start(self, context: Context) -> None:
        super().start(context)
        x, y = context.x0, context.y0
        if not hasattr(self, "_tables"):
            A = context.problem.A.matrix()
            self._tables = *sliced(rows_of(A), x.size), *sliced(rows_of(A.T), y.size), *tables(context.problem)
        self.primal, self.dual = np.zeros((5, x.size)), np.zeros((7, y.size))
        self.primal[_ITERATE] = x
        self.dual[_ITERATE] = self.dual[_YBAR] = y
        self.dual[_PRODUCT], self.primal[_PRODUCT] = context._first_products(x, y)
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
    """Halpern's iteration with compiled passes over a working set. The restarts are inherited."""

    unsaved = ("_working", "_products", "_multiplied")

    def start(self, context: Context) -> None:
        super().start(context)
        self._working = WorkingSet(context.problem, context.threads)
        self._products = np.empty_like(context.y0), np.empty_like(context.x0)
        self._multiplied: int | None = None
        """The iteration whose point the products belong to."""

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        super().load(tree, arrays)
        self._working.reset()
        self._multiplied = None

    def _iterate(self, count: int) -> None:
        self._working.iterate(self.primal, self.dual, self.tau, self.sigma, self._factors(), self.age, count)
        self.context.matvecs += 2 * count

    _iterate_in_metric = _iterate

    def _norms(self) -> tuple[float, float, float]:
        self.context.matvecs += 1
        return self._working.norms()

    def point(self) -> Point:
        point = Point(self.primal[HAT], self.dual[HAT], *self._products)
        if self._multiplied != self.iterations:
            self._working.products(point.x, point.y, *self._products)
            self._multiplied = self.iterations
        return point
