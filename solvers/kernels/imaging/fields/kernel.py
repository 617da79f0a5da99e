"""The kernels of models whose terms are lengths of differences."""

import numpy as np

from ....arrays import Array
from ....context import Context
from ....method import Kernel
from ....methods import PDHG, Halpern
from ....methods.anchored.halpern import ANCHOR, CURRENT, HAT, PRODUCT, REFLECTED, SCRATCH
from ....operators.scratch import Scratch
from ....records import Measure, Move, Need, Point, Steps
from ....state import Arrays
from .form import Form
from .sweep import STRETCH, SUMMED, anchored_sweep, sweep


class _Layout:
    """What is read with a shift has a margin on both sides, so that no loop needs a case for the ends."""

    def __init__(self, grid: tuple[int, ...], form: Form) -> None:
        self.margin = -(-int(form.terms["stride"].max()) // STRETCH) * STRETCH
        edges = np.full(form.size + 2 * self.margin, 255, np.uint8)
        inside = self.inside(edges).reshape(grid)
        inside.fill(0)
        for axis in range(len(grid)):
            np.moveaxis(inside, axis, 0)[-1] |= 1 << axis
        rows = Scratch(2, STRETCH)(float)
        rows.fill(0)
        self.arguments = form, self.margin, edges, *rows
        """The first ones of a sweep."""

    def padded(self, size: int) -> Array:
        vector: Array = Scratch(1, size + 2 * self.margin)(float)[0]
        vector[: self.margin] = vector[-self.margin :] = 0
        return vector

    def inside(self, padded: Array) -> Array:
        return padded[self.margin : -self.margin]


class FieldsKernel(Kernel):
    """It keeps x, y and the extrapolated x. The changes of x and y lend their memory to the products of `measure`."""

    method: PDHG
    unsaved = ("_layout", "_xbar", "_dx", "_dy")

    def __init__(self, method: PDHG, grid: tuple[int, ...], form: Form) -> None:
        super().__init__(method)
        self._layout = _Layout(grid, form)

    def start(self, context: Context) -> None:
        super().start(context)
        x, y, layout = context.x0, context.y0, self._layout
        context.matvecs += int(x.any()) + int(y.any())  # the work of the plain path
        self.x = Scratch(1, x.size)(float)[0]
        self._y, self._dy, self._xbar, self._dx = (layout.padded(each.size) for each in (y, y, x, x))
        self.x[:], layout.inside(self._y)[:] = x, y
        self.sums = np.full(len(SUMMED), np.nan)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        scalars = float(steps.tau), float(steps.sigma), float(self.method.factors(steps)[0])
        vectors = self.x, self._y, self._xbar, self._dx, self._dy
        for done in range(1, count + 1):
            sweep(*self._layout.arguments, *vectors, *scalars, bool(needs) and done == count, self.sums)
        if Need.LARGEST in needs:
            self.sums[-2:] = [np.maximum(v.max(), -v.min()) for v in (self._dx, self._dy)]
        self.context.matvecs += 2 * count
        return count

    def move(self, needs: Need) -> Move:
        return Move(**dict(zip(SUMMED, self.sums.tolist(), strict=True)))

    def point(self) -> Point:
        return Point(self.x, self._layout.inside(self._y))

    def measure(self) -> Measure:
        problem, inside, (x, y, _, _) = self.context.problem, self._layout.inside, self.point()
        return problem.measure(
            Point(x, y, problem.A.apply(x, inside(self._dy)), problem.A.adjoint(y, inside(self._dx)))
        )


class FieldsHalpern(Halpern):
    """Only the passes over the vectors differ; the restarts are the method's own."""

    unsaved = ("_layout", "_primal", "_dual", "_old")

    def __init__(self, method: Halpern, grid: tuple[int, ...], form: Form) -> None:
        super().__init__(method.ratio, method.rescale, relative_ratio=method.relative_ratio)
        self._layout, self._old = _Layout(grid, form), Scratch(1, form.balls["last"][-1] * STRETCH)(float)[0]

    def start(self, context: Context) -> None:
        super().start(context)
        self._pad()

    def load(self, tree: dict, arrays: Arrays) -> None:
        super().load(tree, arrays)
        self._pad()

    def _pad(self) -> None:
        layout, primal, dual = self._layout, self.primal, self.dual
        self._primal, self._dual = layout.padded(primal.size), layout.padded(dual.size)
        self.primal = layout.inside(self._primal).reshape(primal.shape)
        self.dual = layout.inside(self._dual).reshape(dual.shape)
        self.primal[:], self.dual[:] = primal, dual

    def _iterate(self, count: int) -> None:
        primal, dual, last = self.primal, self.dual, self.age + count - 1
        x = primal[CURRENT], primal[ANCHOR], primal[HAT], self._primal[REFLECTED * primal.shape[1] :]
        y = self._dual[CURRENT * dual.shape[1] :], dual[ANCHOR], dual[HAT], dual[REFLECTED], self._old
        for k in range(self.age, last + 1):
            anchored_sweep(*self._layout.arguments, *x, *y, self.tau, self.sigma, (k + 1) / (k + 2), k == last)
        self.context.matvecs += 2 * count

    def measure(self) -> Measure:
        problem, (x, y, _, _) = self.context.problem, self.point()
        Ax, ATy = problem.A.apply(x, self.dual[PRODUCT]), problem.A.adjoint(y, self.primal[SCRATCH])
        return problem.measure(Point(x, y, Ax, ATy))
