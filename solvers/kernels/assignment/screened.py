"""PDHG on an assignment problem, touching only the entries that can move.

An entry at 0 whose reduced cost exceeds a margin stays at 0 until the multipliers have fallen by that margin. So the
kernel iterates on a list of the other entries, and scans all costs again when they have. The iterates are those of
the dense loop, which it runs while the list would be long.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Array, inner
from ...context import Context
from ...method import Kernel
from ...methods.extrapolated.base import Extrapolated
from ...records import Measure, Move, Need, Point, Steps
from ...state import Arrays
from . import loops

if TYPE_CHECKING:
    from ...problems.matching.assignment import Assignment

# Shares of all n² entries. A listed entry costs about four dense ones.
_LIST_BELOW, _DENSE_ABOVE = 0.06, 0.12
# A list's work so far, in units of n² entries: under the first, scans dominate; over the second, the list does.
_SHORT_LIFE, _LONG_LIFE = 0.6, 3.0
# Keeps rounding from hiding an entry that is about to move.
_ROUNDING_ROOM = 0.999


class ScreenedAssignment(Kernel):
    unsaved = ("method", "problem", "old_x")
    method: Extrapolated

    def __init__(self, method: Extrapolated, problem: "Assignment") -> None:
        super().__init__(method)
        self.problem = problem

    def start(self, context: Context) -> None:
        super().start(context)
        n = self.problem.n
        # The start stays with the context until the first step, so that marking it copies nothing.
        self.untouched, self.kept_old = True, False
        self.x: Array = np.empty((0, n))
        self.old_x: Array = self.x
        sums = context.A.apply(context.x0)
        context.matvecs += bool(context.y0.any())
        self.duals = np.array([context.y0, context.y0, sums, sums])
        self.starts, self.listed, self.costs = np.empty(0, np.uint64), np.empty(0, np.uint32), np.empty(0)
        self.scanned_y = context.y0.copy()
        self.margin = 2 * self.problem.spread / n
        self.live = float(n * n)
        self.age = self.lifetime = 0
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
            self.x, self.untouched = self._dense_x(), False
        left = count
        while left:
            if self.x.ndim == 2:
                if self.live < _LIST_BELOW * self.x.size and self._scan():
                    continue
                self._dense_step(tau, sigma, theta, keep_old=left == 1 and Need.RESIDUALS in needs)
                left -= 1
                continue
            done = loops.listed_steps(
                self.starts, self.listed, self.costs, self.x, self.old_x, self.duals, self.scanned_y, tau, sigma,
                theta, _ROUNDING_ROOM * self.margin, min(left, self.lifetime - self.age), self.scalars,
            )  # fmt: skip
            if done % 2:
                self.x, self.old_x = self.old_x, self.x
            self.age += done
            left -= done
            if left:
                self._renew_list()
        self.context.matvecs += 2 * count
        return count

    def _dense_step(self, tau: float, sigma: float, theta: float, keep_old: bool) -> None:
        if keep_old and self.old_x.shape != self.x.shape:
            self.old_x = np.empty_like(self.x)
        self.kept_old = keep_old
        old_x = self.old_x if keep_old else np.empty((1, self.problem.n))
        # A list pays only if it outlives a few moves like the last.
        pace = loops.fall(self.duals[1], self.duals[0])
        # The usual margin suits evenly spread costs; where they crowd near the least, it must shrink.
        self.age += 1
        usual = 2 * self.problem.spread / self.problem.n
        self.margin = max(usual * max(0.9 ** max(0, self.age - 20), 1e-9), (3 if self.age < 20 else 10) * pace)
        self.live = loops.dense_step(
            self.problem.minimised, old_x, self.x, self.duals, tau, sigma, theta, self.margin, self.scalars
        )

    def _renew_list(self) -> None:
        if self.age >= self.lifetime:
            self.margin = max(self.margin / 2, 1e-9 * self.problem.spread)
        elif self.age * self.x.size < _SHORT_LIFE * self.problem.n**2:
            self.margin = max(2 * self.margin, 3 * loops.fall(self.duals[1], self.duals[0]))
        if not self._scan():
            self.x, self.age = self._dense_x(), 0

    def _scan(self) -> bool:
        """Make a new list, unless it would be too long."""
        n, dense = self.problem.n, self.x.ndim == 2
        dense_x, old = (self.x, np.empty(0)) if dense else (np.empty((0, n)), self.x)
        starts, columns, costs, x = loops.scan(
            self.problem.minimised, self.duals[0], self.margin, dense_x, (self.starts, self.listed, old),
            int(_DENSE_ABOVE * n * n),
        )  # fmt: skip
        self.live = float(n * n)
        if not starts.size or not np.isfinite(self.margin + self.duals[0].sum()):
            return False
        self.starts, self.listed, self.costs, self.x, self.old_x = starts, columns, costs, x, np.empty_like(x)
        self.scanned_y = self.duals[0].copy()
        self.age, self.lifetime = 0, int(_LONG_LIFE * n * n / max(x.size, n)) + 1
        return True

    def _dense_x(self) -> Array:
        n = self.problem.n
        if self.untouched:
            return np.array(self.context.x0.reshape(n, n), order="C")
        if self.x.ndim == 2:
            return self.x
        x = np.zeros((n, n))
        x[np.repeat(np.arange(n), np.diff(self.starts).astype(int)), self.listed] = self.x
        return x

    def _reported_y(self) -> Array:
        y, _, sums, old_sums = self.duals
        correction = self.method.factors(self.steps)[1]
        return y - correction * self.steps.sigma * (sums - old_sums)  # type: ignore[no-any-return]

    def move(self, needs: Need) -> Move:
        primal = dual = float("nan")
        if Need.RESIDUALS in needs and (self.x.ndim == 1 or self.kept_old):
            y, old_y, sums, _ = self.duals
            n, dy, tau = self.problem.n, y - old_y, float(self.steps.tau)
            if self.x.ndim == 2:
                primal = loops.dense_residual(self.x, self.old_x, dy, tau)
            else:
                primal = loops.sum_of_absolute_sums(np.sort(dy[:n]), np.sort(dy[n:]))
                primal = max(0.0, primal + loops.listed_residual(self.starts, self.listed, self.x, self.old_x, dy, tau))
            dual = float(np.abs(sums - 1).sum())
        dx2, dy2, dy_Adx, Adx2, dx_max, dy_max = self.scalars.tolist()
        return Move(primal, dual, dx2, dy2, dy_Adx, Adx2, dx_max, dy_max)

    def point(self) -> Point:
        return Point(self._dense_x().reshape(-1), self._reported_y(), self.duals[2])

    def measure(self) -> Measure:
        y, dense = self._reported_y(), self.x.ndim == 2
        if dense or loops.fall(self.scanned_y, y) >= _ROUNDING_ROOM * self.margin:
            shortfall = loops.dense_shortfall(self.problem.minimised, y)
        else:
            shortfall = loops.listed_shortfall(self.starts, self.listed, self.costs, y)
        if self.untouched:
            cost = float(np.einsum("i,i", self.problem.minimised.reshape(-1), self.context.x0))
        else:
            cost = inner(self.problem.minimised if dense else self.costs, self.x)
        return self.problem.measure_from(cost, self.duals[2], y, shortfall)
