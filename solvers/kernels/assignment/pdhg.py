"""PDHG on an assignment or transport problem. It iterates on a list of entries, or on all if the list is too long."""

from typing import Any

import numpy as np

from ...core.context import Context
from ...core.method import Kernel
from ...core.records import Measure, Move, Need, Point, Steps
from ...methods.extrapolated.base import Extrapolated
from ...runtime.arrays import Array, inner
from ...runtime.state import Arrays
from . import loops
from .screening import SAFE_SHARE, SHORT_LIFE, Screening, is_zero

# The shares of all entries at which to switch to a list and back. A listed entry costs about four dense ones.
_LIST_BELOW, _DENSE_ABOVE = 0.06, 0.12


class ScreenedAssignment(Screening, Kernel):
    """x is a matrix in the dense mode, and otherwise a vector of the listed entries."""

    unsaved = ("method", "problem", "old_x")
    method: Extrapolated

    def start(self, context: Context) -> None:
        super().start(context)
        self._start_screening(context)
        # The start stays with the context until the first step, so that `context.mark` has nothing to copy.
        self.untouched, self.kept_old = True, False
        self.x: Array = np.empty((0, self.n))
        self.old_x: Array = self.x
        sums = np.zeros_like(context.y0) if is_zero(context.x0) else context.A.apply(context.x0)
        context.matvecs += bool(context.y0.any())
        self.duals = np.array([context.y0, context.y0, sums, sums])
        self.live = float(self.m * self.n)  # the length that a list would have
        self.age = 0  # iterations since the last scan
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
        parameters = float(steps.tau), float(steps.sigma), theta + correction
        if self.untouched:
            if is_zero(self.context.x0):
                self.x = np.empty(0)
            if self.x.ndim == 2 or not self._scan():
                self.x = self._dense_x()
            self.untouched = False
        left = count
        while left:
            if self.x.ndim == 2:
                if self.live < _LIST_BELOW * self.x.size and self._scan():
                    continue
                self._dense_step(parameters, keep_old=left == 1 and Need.RESIDUALS in needs)
                self.visited += self.x.size
                left -= 1
                continue
            done = loops.listed_steps(
                self.starts, self.listed, self.costs, self.x, self.old_x, self.duals, self.problem.masses,
                self.problem.cap, self.scanned_y, parameters, SAFE_SHARE * self.margin,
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

    def _dense_step(self, parameters: tuple[float, float, float], keep_old: bool) -> None:
        if keep_old and self.old_x.shape != self.x.shape:
            self.old_x = np.empty_like(self.x)
        self.kept_old = keep_old
        old_x = self.old_x if keep_old else np.empty((1, self.n))
        # A list saves time only if its margin lasts for several iterations like the last one.
        fall = loops.largest_fall(self.duals[1], self.duals[0], self.m)
        # The usual margin suits evenly spread costs; where they crowd near the least, it must shrink.
        self.age += 1
        self.margin = max(
            self.usual_margin * max(0.9 ** max(0, self.age - 20), 1e-9), (3 if self.age < 20 else 10) * fall
        )
        self.live = loops.dense_step(
            self.problem.minimised, old_x, self.x, self.duals, self.problem.masses, self.problem.cap, parameters,
            self.margin, self.scalars,
        )  # fmt: skip

    def _renew_list(self) -> None:
        if self.age >= self.lifetime:
            self._halve_margin()
        elif self.age * self.x.size < SHORT_LIFE * self.m * self.n:
            self.margin = max(2 * self.margin, 3 * loops.largest_fall(self.duals[1], self.duals[0], self.m))
        if not self._scan():
            self.x, self.age = self._dense_x(), 0

    def _scan(self) -> bool:
        """Make a new list and return True, unless it would be too long."""
        m, n, dense = self.m, self.n, self.x.ndim == 2
        dense_x, old = (self.x, np.empty(0)) if dense else (np.empty((0, n)), self.x)
        starts, columns, costs, x = loops.scan(
            self.problem.minimised, self.duals[0], self.margin, dense_x, (self.starts, self.listed, old),
            int(_DENSE_ABOVE * m * n),
        )  # fmt: skip
        self.live = float(m * n)
        if not starts.size or not np.isfinite(self.margin + self.duals[0].sum()):
            return False
        self._use_list(starts, columns, costs, self.duals[0])
        self.x, self.old_x, self.age = x, np.empty_like(x), 0
        return True

    def _dense_x(self) -> Array:
        if self.untouched:
            return np.array(self.context.x0.reshape(self.m, self.n), order="C")
        return self.x if self.x.ndim == 2 else self._to_dense(self.x)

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
                primal = loops.listed_residual(self.starts, self.listed, self.x, self.old_x, dy, tau)
            dual = float(np.abs(sums - self.problem.masses).sum())
        return Move(primal, dual, *self.scalars.tolist())  # type: ignore[arg-type]

    def point(self) -> Point:
        return Point(self._dense_x().reshape(-1), self.multipliers(), self.duals[2])

    def measure(self) -> Measure:
        y, dense = self.multipliers(), self.x.ndim == 2
        costs = self.problem.minimised if dense else self.costs
        cost = self._cost_of_start() if self.untouched else inner(costs, self.x)
        return self.problem.measure_from(cost, self.duals[2], y, self._shortfall(y, has_list=not dense))
