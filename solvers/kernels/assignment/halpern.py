"""Halpern's iteration on an assignment or transport problem, touching only the entries that can move.

An entry whose iterate and anchor are both 0 stays there while its reduced cost is not negative, so the screening of
PDHG carries over. The columns of `primal` are the listed entries, and the restarts are the method's own.
"""

from typing import cast

import numpy as np

from ...core.context import Context
from ...core.records import Measure, Move, Need, Point
from ...methods.anchored.halpern import ANCHOR, CURRENT, HAT, PRODUCT, REFLECTED, SCRATCH, Halpern
from ...problems.matching.plan import PlanProblem
from ...runtime.arrays import Array, inner
from . import halpern_loops, loops
from .screened import LONG_LIFE, ROUNDING_ROOM, SHORT_LIFE, first_cost, first_margin, is_zero


class ScreenedHalpern(Halpern):
    unsaved = ("problem",)

    def start(self, context: Context) -> None:
        self.problem = cast(PlanProblem, context.problem)
        # Until the first iteration nothing is listed, and x is the context's.
        x0, context.x0 = context.x0, np.empty(0)
        super().start(context)
        context.x0 = x0
        self.m = len(self.problem.minimised)
        self.starts, self.listed, self.costs = np.zeros(self.m + 1, np.uint64), np.empty(0, np.uint32), np.empty(0)
        self.scanned_y = context.y0.copy()
        self.margin = self.usual_margin = first_margin(context, self.problem)
        self.list_age = self.lifetime = self.visited = 0

    def _iterate(self, count: int) -> None:
        problem, age = self.problem, self.age
        if not self.lifetime:
            self._scan()
        while True:
            done = halpern_loops.listed_steps(
                self.starts, self.listed, self.costs, self.primal, self.dual, problem.masses, problem.cap,
                self.scanned_y, self.tau, self.sigma, ROUNDING_ROOM * self.margin, age,
                min(self.age + count - age, self.lifetime - self.list_age),
            )  # fmt: skip
            age, self.list_age = age + done, self.list_age + done
            self.visited += done * self.costs.size
            if age == self.age + count or not np.isfinite(self.dual[CURRENT].sum()):
                break
            if self.list_age >= self.lifetime:
                self.margin = max(self.margin / 2, 1e-6 * self.usual_margin)
            elif self.list_age * max(self.costs.size, problem.longer) < SHORT_LIFE * problem.minimised.size:
                self.margin *= 2
            self._scan()
        self.context.matvecs += 2 * count

    def _scan(self) -> None:
        costs, kept = self.problem.minimised, self.primal[[CURRENT, ANCHOR]]
        rows, self.primal = len(self.primal), np.empty(0)  # free it first
        from_start = not self.lifetime and not is_zero(self.context.x0)
        dense_x = np.require(self.context.x0 if from_start else np.empty(0), float, ["C", "W"]).reshape(
            -1, costs.shape[1]
        )
        # The scan carries each live entry's old place, counted from 1, in the stead of its value.
        old = self.starts, self.listed, np.where(kept.any(axis=0), np.arange(1.0, kept.shape[1] + 1), 0.0)
        capacity, starts = 4 * self.costs.size + 64 * self.problem.longer, self.starts[:0]
        while not starts.size:
            capacity = min(capacity, costs.size + costs.shape[1])
            starts, listed, self.costs, carried = loops.scan(
                costs, self.dual[CURRENT], self.margin, dense_x, old, capacity
            )
            capacity *= 4
        self.starts, self.listed, self.primal = starts, listed, np.zeros((rows, listed.size))
        if from_start:
            self.primal[CURRENT] = self.primal[ANCHOR] = carried
        else:
            live = np.flatnonzero(carried)
            places = carried[live].astype(int) - 1
            self.primal[CURRENT, live], self.primal[ANCHOR, live] = kept[0, places], kept[1, places]
        self.scanned_y = self.dual[CURRENT].copy()
        self.list_age, self.lifetime = 0, int(LONG_LIFE * costs.size / max(listed.size, self.problem.longer)) + 1

    def _last_step(self) -> tuple[Array, Array, Array]:
        dx = np.subtract(self.primal[REFLECTED], self.primal[HAT], out=self.primal[SCRATCH])
        Adx = halpern_loops.listed_sums(self.starts, self.listed, dx, self.dual[PRODUCT])
        return dx, self.dual[REFLECTED] - self.dual[HAT], Adx

    def _norms(self) -> tuple[float, float, float]:
        self.context.matvecs += 1
        dx, dy, Adx = self._last_step()
        return inner(dx, dx), inner(dy, dy), inner(dy, Adx)

    def move(self, needs: Need) -> Move:
        dx, dy, Adx = self._last_step()
        move = Move(dx2=inner(dx, dx), dy2=inner(dy, dy), dy_Adx=inner(dy, Adx), Adx2=inner(Adx, Adx))
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = (float(np.abs(each).max(initial=0)) for each in (dx, dy))
        if Need.RESIDUALS in needs:
            reflected, hat = self.primal[REFLECTED], self.primal[HAT]
            move.primal_residual = loops.residual_of_list(self.starts, self.listed, reflected, hat, dy, self.tau)
            move.dual_residual = float(np.abs(Adx - dy / self.sigma).sum())
        return move

    def multipliers(self) -> Array:
        return self.dual[HAT]  # type: ignore[no-any-return]

    def point(self) -> Point:
        if not self.lifetime:
            return Point(np.array(self.context.x0), self.dual[HAT])
        x = loops.spread_out(self.starts, self.listed, self.primal[HAT], self.problem.minimised.shape)
        return Point(x.reshape(-1), self.dual[HAT])

    def measure(self) -> Measure:
        problem, x, y = self.problem, self.primal[HAT], self.dual[HAT]
        if self.lifetime and loops.fall(self.scanned_y, y, self.m) < ROUNDING_ROOM * self.margin:
            shortfall = loops.listed_shortfall(self.starts, self.listed, self.costs, y, problem.row_caps)
        else:
            shortfall = loops.dense_shortfall(problem.minimised, y, problem.row_caps)
        if not self.lifetime:
            return problem.measure_from(
                first_cost(self.context, problem), problem.A.apply(self.context.x0), y, shortfall
            )
        sums = halpern_loops.listed_sums(self.starts, self.listed, x, self.dual[PRODUCT])
        return problem.measure_from(inner(self.costs, x), sums, y, shortfall)
