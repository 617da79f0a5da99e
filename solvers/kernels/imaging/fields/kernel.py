"""The kernels of PDHG and of Halpern's iteration for fields that are coupled by differences."""

import numpy as np

from ....core.context import Context
from ....core.method import Kernel
from ....core.problem import Problem
from ....core.records import Measure, Move, Need, Point, Steps
from ....methods import PDHG, Halpern
from ....methods.anchored.halpern import ANCHOR, CURRENT, HAT, REFLECTED, SCRATCH
from ....methods.moves import largest_entry
from ....runtime.arrays import Array
from ....runtime.scratch import Scratch
from ....runtime.simd import WIDTH
from ....runtime.state import Arrays
from .form import Form
from .gap import SUMS_A_BLOCK, add_block_sums
from .packs import CHUNK
from .sweep import SUMMED, add_sums, anchored_sweep, sweep


class _Layout:
    """The padded vectors of a form. A margin on both sides spares the loops a special case for the ends."""

    def __init__(self, grid: tuple[int, ...], form: Form) -> None:
        self.form, self.margin = form, -(-int(form.by_row["stride"].max()) // CHUNK) * CHUNK
        # The extra WIDTH is for a pack that starts at the last entry.
        self._edges = np.full(form.size + 2 * self.margin + WIDTH, 255, np.uint8)
        inside = self.inside(self._edges).reshape(grid)
        inside.fill(0)
        for axis in range(len(grid)):
            np.moveaxis(inside, axis, 0)[-1] |= 1 << axis
        self.arguments = form, self._edges, self.margin, Scratch(1, form.balls["last"][-1] * WIDTH)(float)[0]
        """The leading arguments of both sweeps."""

    def padded(self, size: int) -> Array:
        vector: Array = Scratch(1, size + 2 * self.margin + WIDTH)(float)[0]
        return vector

    def inside(self, padded: Array) -> Array:
        return padded[self.margin : -self.margin - WIDTH]

    def measure(self, problem: Problem, x: Array, y: Array) -> Measure:
        form, evaluator = self.form, problem._evaluator()
        if type(problem).measure is Problem.measure and evaluator.takes_kernel_sums:
            f, g = (np.zeros((count, SUMS_A_BLOCK)) for count in (form.costs["block"][-1] + 1, form.balls.size))
            add_block_sums(form, self._edges, self.margin, x, y, f, g)
            (f_value, f_conjugate, x2, q2, q_x), (g_value, g_conjugate, y2, _, _) = f.T.tolist(), g.T.tolist()
            objective, bound = sum(f_value) + sum(g_conjugate), -sum(f_conjugate) - sum(g_value)
            if (sums := evaluator.kernel_sums(objective, bound, sum(q_x), q2, x2, y2)) is not None:
                return problem._measure_from(sums)
        return problem.measure(Point(self.inside(x), self.inside(y)))

    def move(self, sums: Array, dx: Array, dy: Array, needs: Need) -> Move:
        sums[-2:] = [largest_entry(self.inside(each)) if Need.LARGEST in needs else np.nan for each in (dx, dy)]
        return Move(**dict(zip(SUMMED, sums.tolist(), strict=True)))


class FieldsKernel(Kernel):
    """PDHG, which keeps x, y and the extrapolated x. It stores dx and dy only when a move is wanted."""

    method: PDHG
    unsaved = ("_layout", "_xbar", "_dx", "_dy")

    def __init__(self, method: PDHG, grid: tuple[int, ...], form: Form) -> None:
        super().__init__(method)
        self._layout = _Layout(grid, form)

    def start(self, context: Context) -> None:
        super().start(context)
        x, y, layout = context.x0, context.y0, self._layout
        context.matvecs += int(x.any()) + int(y.any())  # the first products of the NumPy path
        self._y, self._dy, self._x, self._xbar, self._dx = (layout.padded(each.size) for each in (y, y, x, x, x))
        layout.inside(self._x)[:], layout.inside(self._y)[:] = x, y
        self._move = Move()

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        scalars = float(steps.tau), float(steps.sigma), float(self.method.factors(steps)[0])
        vectors, sums = (self._x, self._y, self._xbar, self._dx, self._dy), np.zeros(len(SUMMED))
        for done in range(1, count + 1):
            sweep(*self._layout.arguments, *vectors, *scalars, bool(needs) and done == count, sums)
        self._move = self._layout.move(sums, self._dx, self._dy, needs) if needs else Move()
        self.context.matvecs += 2 * count
        return count

    def move(self, needs: Need) -> Move:
        return self._move

    def point(self) -> Point:
        return Point(self._layout.inside(self._x), self._layout.inside(self._y))

    def measure(self) -> Measure:
        return self._layout.measure(self.context.problem, self._x, self._y)


class FieldsHalpern(Halpern):
    """Halpern's iteration with compiled passes over the vectors. The restarts are inherited."""

    unsaved = ("_layout", "_sides")

    def __init__(self, method: Halpern, grid: tuple[int, ...], form: Form) -> None:
        super().__init__(**vars(method))
        self._layout = _Layout(grid, form)

    def start(self, context: Context) -> None:
        self._sides: list[list[Array]] = []
        """Views of the rows of `primal` and `dual` with margins, which overlap the neighbouring rows."""
        super().start(context)

    def load(self, tree: dict, arrays: Arrays) -> None:
        primal, dual = self.primal, self.dual
        super().load(tree, arrays)
        primal[:], dual[:] = self.primal, self.dual
        self.primal, self.dual = primal, dual

    def _rows(self, start: Array, count: int) -> Array:
        whole, size = self._layout.padded(count * start.size), start.size
        self._sides.append([whole[row * size : whole.size - (count - 1 - row) * size] for row in range(count)])
        rows = self._layout.inside(whole).reshape(count, size)
        rows[:] = start
        return rows

    def _iterate(self, count: int) -> None:
        vectors = [side[row] for side in self._sides for row in (CURRENT, ANCHOR, HAT, REFLECTED)]
        last = self.age + count - 1
        for k in range(self.age, last + 1):
            anchored_sweep(*self._layout.arguments, *vectors, self.tau, self.sigma, (k + 1) / (k + 2), k == last)
        self.context.matvecs += 2 * count

    def _norms(self) -> tuple[float, float, float]:
        move = self.move(Need.NORMS)
        self.context.matvecs += 1
        return move.dx2, move.dy2, move.dy_Adx

    def move(self, needs: Need) -> Move:
        for side in (self.primal, self.dual):
            np.subtract(side[REFLECTED], side[HAT], out=side[SCRATCH])
        (dx, dy), sums = (side[SCRATCH] for side in self._sides), np.zeros(len(SUMMED))
        form, edges, margin, _ = self._layout.arguments
        add_sums(form, edges, dx, dy, margin, margin + form.size, self.tau, self.sigma, 1.0, sums)
        return self._layout.move(sums, dx, dy, needs)

    def measure(self) -> Measure:
        return self._layout.measure(self.context.problem, *(side[HAT] for side in self._sides))
