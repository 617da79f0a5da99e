"""Halpern's iteration on an assignment or transport problem, on a list of the entries that can move.

An entry whose iterate and anchor are both 0 stays there while its reduced cost is not negative, so the screening of
PDHG carries over. The columns of `primal` are the listed entries. The restarts are inherited from `Halpern`.
"""

import numpy as np

from ...core.context import Context
from ...core.records import Measure, Move, Need, Point
from ...methods.anchored.halpern import ANCHOR, CURRENT, HAT, PRODUCT, REFLECTED, SCRATCH, Halpern
from ...runtime.arrays import Array, inner
from . import halpern_loops, loops
from .screening import SAFE_SHARE, SHORT_LIFE, Screening, is_zero


class ScreenedHalpern(Screening, Halpern):
    unsaved = ("problem",)

    def start(self, context: Context) -> None:
        # Until the first iteration nothing is listed, so `primal` starts with no columns.
        x0, context.x0 = context.x0, np.empty(0)
        super().start(context)
        context.x0 = x0
        self._start_screening(context)
        self.list_age = 0

    def _iterate(self, count: int) -> None:
        problem, age = self.problem, self.age
        if not self.lifetime:
            self._scan()
        while True:
            done = halpern_loops.listed_steps(
                self.starts, self.listed, self.costs, self.primal, self.dual, problem.masses, problem.cap,
                self.scanned_y, self.tau, self.sigma, SAFE_SHARE * self.margin, age,
                min(self.age + count - age, self.lifetime - self.list_age),
            )  # fmt: skip
            age, self.list_age = age + done, self.list_age + done
            self.visited += done * self.costs.size
            if age == self.age + count or not np.isfinite(self.dual[CURRENT].sum()):
                break
            if self.list_age >= self.lifetime:
                self._halve_margin()
            elif self.list_age * max(self.costs.size, problem.longer) < SHORT_LIFE * problem.minimised.size:
                self.margin *= 2
            self._scan()
        self.context.matvecs += 2 * count

    def _scan(self) -> None:
        costs, y, kept = self.problem.minimised, self.dual[CURRENT], self.primal[[CURRENT, ANCHOR]]
        rows, self.primal = len(self.primal), np.empty(0)  # free it first
        from_start = not self.lifetime and not is_zero(self.context.x0)
        dense_x = np.require(self.context.x0 if from_start else np.empty(0), float, ["C", "W"]).reshape(-1, self.n)
        # The scan carries one value an entry. We pass the old place, counted from 1, to fetch iterate and anchor later.
        old = self.starts, self.listed, np.where(kept.any(axis=0), np.arange(1.0, kept.shape[1] + 1), 0.0)
        capacity, starts = 4 * self.costs.size + 64 * self.problem.longer, self.starts[:0]
        while not starts.size:
            capacity = min(capacity, costs.size + self.n)
            starts, listed, listed_costs, carried = loops.scan(costs, y, self.margin, dense_x, old, capacity)
            capacity *= 4
        self._use_list(starts, listed, listed_costs, y)
        self.primal, self.list_age = np.zeros((rows, listed.size)), 0
        if from_start:
            self.primal[CURRENT] = self.primal[ANCHOR] = carried
        else:
            live = np.flatnonzero(carried)
            places = carried[live].astype(int) - 1
            self.primal[CURRENT, live], self.primal[ANCHOR, live] = kept[0, places], kept[1, places]

    def _norms(self) -> tuple[float, float, float]:
        self.context.matvecs += 1
        move = self.move(Need.NORMS)
        return move.dx2, move.dy2, move.dy_Adx

    def move(self, needs: Need) -> Move:
        reflected, hat = self.primal[REFLECTED], self.primal[HAT]
        dx, dy = np.subtract(reflected, hat, out=self.primal[SCRATCH]), self.dual[REFLECTED] - self.dual[HAT]
        Adx = halpern_loops.listed_sums(self.starts, self.listed, dx, self.dual[PRODUCT])
        move = Move(dx2=inner(dx, dx), dy2=inner(dy, dy), dy_Adx=inner(dy, Adx), Adx2=inner(Adx, Adx))
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = (float(np.abs(each).max(initial=0)) for each in (dx, dy))
        if Need.RESIDUALS in needs:
            move.primal_residual = loops.listed_residual(self.starts, self.listed, reflected, hat, dy, self.tau)
            move.dual_residual = float(np.abs(Adx - dy / self.sigma).sum())
        return move

    def multipliers(self) -> Array:
        return self.dual[HAT]  # type: ignore[no-any-return]

    def point(self) -> Point:
        x = self._to_dense(self.primal[HAT]).reshape(-1) if self.lifetime else np.array(self.context.x0)
        return Point(x, self.dual[HAT])

    def measure(self) -> Measure:
        problem, x, y = self.problem, self.primal[HAT], self.dual[HAT]
        shortfall = self._shortfall(y, has_list=self.lifetime > 0)
        if not self.lifetime:
            return problem.measure_from(self._cost_of_start(), problem.A.apply(self.context.x0), y, shortfall)
        sums = halpern_loops.listed_sums(self.starts, self.listed, x, self.dual[PRODUCT])
        return problem.measure_from(inner(self.costs, x), sums, y, shortfall)
