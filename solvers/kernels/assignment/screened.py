"""PDHG on an assignment or transport problem, touching only the entries that can move.

An entry at 0 whose reduced cost exceeds a margin stays at 0 until the multipliers have fallen by that margin. So the
kernel iterates on a list of the other entries, and scans all costs again when they have. The iterates are those of
the dense loop, which it runs while the list would be long.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.context import Context
from ...core.method import Kernel
from ...core.records import Measure, Move, Need, Point, Steps
from ...methods.extrapolated.base import Extrapolated
from ...runtime.arrays import Array, inner
from ...runtime.state import Arrays
from . import loops

if TYPE_CHECKING:
    from ...problems.matching.plan import PlanProblem

# Shares of all n² entries. A listed entry costs about four dense ones.
_LIST_BELOW, _DENSE_ABOVE = 0.06, 0.12
# A list's work so far, in units of n² entries: under the first, scans dominate; over the second, the list does.
SHORT_LIFE, LONG_LIFE = 0.6, 3.0
# Keeps rounding from hiding an entry that is about to move.
ROUNDING_ROOM = 0.999


class ScreenedAssignment(Kernel):
    unsaved = ("method", "problem", "old_x")
    method: Extrapolated

    def __init__(self, method: Extrapolated, problem: "PlanProblem") -> None:
        super().__init__(method)
        self.problem = problem

    def start(self, context: Context) -> None:
        super().start(context)
        self.m, self.n = m, n = self.problem.minimised.shape
        # The start stays with the context until the first step, so that marking it copies nothing.
        self.untouched, self.kept_old = True, False
        self.x: Array = np.empty((0, n))
        self.old_x: Array = self.x
        sums = np.zeros(m + n) if is_zero(context.x0) else context.A.apply(context.x0)
        context.matvecs += bool(context.y0.any())
        self.duals = np.array([context.y0, context.y0, sums, sums])
        self.starts, self.listed, self.costs = np.empty(0, np.uint64), np.empty(0, np.uint32), np.empty(0)
        self.scanned_y = context.y0.copy()
        self.margin = self.usual_margin = first_margin(context, self.problem)
        self.live = float(m * n)
        self.age = self.lifetime = 0
        self.visited = 0
        """How many entries the iterations have touched."""
        self.steps = Steps(1.0, 1.0)
        self.scalars = np.zeros(6)

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        self.x = self.old_x = np.empty(0)  # free them first
        super().load(tree, arrays)
        self.old_x = np.empty_like(self.x)

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        self.steps = steps
        theta, correction = self.method.factors(steps)
        # With equality constraints the correction is just more extrapolation.
        tau, sigma, theta = float(steps.tau), float(steps.sigma), theta + correction
        if self.untouched:
            if is_zero(self.context.x0):
                self.x, self.starts = np.empty(0), np.zeros(self.m + 1, np.uint64)
            if self.x.ndim == 2 or not self._scan():
                self.x = self._dense_x()
            self.untouched = False
        left = count
        while left:
            if self.x.ndim == 2:
                if self.live < _LIST_BELOW * self.x.size and self._scan():
                    continue
                self._dense_step(tau, sigma, theta, keep_old=left == 1 and Need.RESIDUALS in needs)
                self.visited += self.x.size
                left -= 1
                continue
            done = loops.listed_steps(
                self.starts, self.listed, self.costs, self.x, self.old_x, self.duals, self.problem.masses,
                self.problem.cap, self.scanned_y, tau, sigma, theta, ROUNDING_ROOM * self.margin,
                min(left, self.lifetime - self.age), self.scalars,
            )  # fmt: skip
            if done % 2:
                self.x, self.old_x = self.old_x, self.x
            self.age += done
            self.visited += done * self.x.size
            left -= done
            if left:
                self._renew_list()
        self.context.matvecs += 2 * count
        return count

    def _dense_step(self, tau: float, sigma: float, theta: float, keep_old: bool) -> None:
        if keep_old and self.old_x.shape != self.x.shape:
            self.old_x = np.empty_like(self.x)
        self.kept_old = keep_old
        old_x = self.old_x if keep_old else np.empty((1, self.n))
        # A list pays only if it outlives a few moves like the last.
        pace = loops.fall(self.duals[1], self.duals[0], self.m)
        # The usual margin suits evenly spread costs; where they crowd near the least, it must shrink.
        self.age += 1
        self.margin = max(
            self.usual_margin * max(0.9 ** max(0, self.age - 20), 1e-9), (3 if self.age < 20 else 10) * pace
        )
        self.live = loops.dense_step(
            self.problem.minimised, old_x, self.x, self.duals, self.problem.masses, self.problem.cap, tau, sigma, theta,
            self.margin, self.scalars,
        )  # fmt: skip

    def _renew_list(self) -> None:
        if self.age >= self.lifetime:
            self.margin = max(self.margin / 2, 1e-6 * self.usual_margin)
        elif self.age * self.x.size < SHORT_LIFE * self.m * self.n:
            self.margin = max(2 * self.margin, 3 * loops.fall(self.duals[1], self.duals[0], self.m))
        if not self._scan():
            self.x, self.age = self._dense_x(), 0

    def _scan(self) -> bool:
        """Make a new list, unless it would be too long."""
        m, n, dense = self.m, self.n, self.x.ndim == 2
        dense_x, old = (self.x, np.empty(0)) if dense else (np.empty((0, n)), self.x)
        starts, columns, costs, x = loops.scan(
            self.problem.minimised, self.duals[0], self.margin, dense_x, (self.starts, self.listed, old),
            int(_DENSE_ABOVE * m * n),
        )  # fmt: skip
        self.live = float(m * n)
        if not starts.size or not np.isfinite(self.margin + self.duals[0].sum()):
            return False
        self.starts, self.listed, self.costs, self.x, self.old_x = starts, columns, costs, x, np.empty_like(x)
        self.scanned_y = self.duals[0].copy()
        self.age, self.lifetime = 0, int(LONG_LIFE * m * n / max(x.size, m, n)) + 1
        return True

    def _dense_x(self) -> Array:
        if self.untouched:
            return np.array(self.context.x0.reshape(self.m, self.n), order="C")
        return self.x if self.x.ndim == 2 else loops.spread_out(self.starts, self.listed, self.x, (self.m, self.n))

    def multipliers(self) -> Array:
        y, _, sums, old_sums = self.duals
        correction = self.method.factors(self.steps)[1]
        return y - correction * self.steps.sigma * (sums - old_sums)  # type: ignore[no-any-return]

    def move(self, needs: Need) -> Move:
        primal = dual = float("nan")
        if Need.RESIDUALS in needs and (self.x.ndim == 1 or self.kept_old):
            y, old_y, sums, _ = self.duals
            dy, tau = y - old_y, float(self.steps.tau)
            if self.x.ndim == 2:
                primal = loops.dense_residual(self.x, self.old_x, dy, tau)
            else:
                primal = loops.residual_of_list(self.starts, self.listed, self.x, self.old_x, dy, tau)
            dual = float(np.abs(sums - self.problem.masses).sum())
        dx2, dy2, dy_Adx, Adx2, dx_max, dy_max = self.scalars.tolist()
        return Move(primal, dual, dx2, dy2, dy_Adx, Adx2, dx_max, dy_max)

    def point(self) -> Point:
        return Point(self._dense_x().reshape(-1), self.multipliers(), self.duals[2])

    def measure(self) -> Measure:
        y, dense = self.multipliers(), self.x.ndim == 2
        if dense or loops.fall(self.scanned_y, y, self.m) >= ROUNDING_ROOM * self.margin:
            shortfall = loops.dense_shortfall(self.problem.minimised, y, self.problem.row_caps)
        else:
            shortfall = loops.listed_shortfall(self.starts, self.listed, self.costs, y, self.problem.row_caps)
        if self.untouched:
            cost = first_cost(self.context, self.problem)
        else:
            cost = inner(self.problem.minimised if dense else self.costs, self.x)
        return self.problem.measure_from(cost, self.duals[2], y, shortfall)


def is_zero(x0: Array) -> bool:
    """Judged without a pass over it."""
    return x0.strides == (0,) and not x0[0]


def first_margin(context: Context, problem: "PlanProblem") -> float:
    return 2 * (problem.centred.spacing if is_zero(context.x0) else problem.spread / problem.longer)


def first_cost(context: Context, problem: "PlanProblem") -> float:
    return 0.0 if is_zero(context.x0) else float(np.einsum("i,i", problem.minimised.reshape(-1), context.x0))
