"""The columns and rows on which Halpern's iteration has anything to do.

Most variables of a large program rest at 0, and so do the multipliers of its slack rows. Such a coordinate stays there
while its product with the other side lies in an interval, which is certain while that side keeps within a box around
its present value. So it is left out until the box is left. Only zeros drop out of the sums, which keep their order:
the iterates are those of the whole problem to the last bit.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...methods.anchored.halpern import CURRENT, REFLECTED
from ...runtime.arrays import Array
from . import halpern_loops as loops
from .halpern_loops import Side
from .lanes import LANES
from .sliced import arranged, interleaved, layout, multiply, rows_of, sliced
from .tables import resting_pulls, tables
from .team import Team

# Work is counted in entries of a product. A coordinate's update costs about as much as this many.
_LINE_WORK = 3
SMALLEST_SCREENED = 10_000
SMALLEST_PART = 30_000
# A new set must save this share of the work.
_WORTHWHILE = 0.15
# Iterations between reviews: some for building the set, and some for each time that it fits into the whole.
_SPACING, _SPACING_A_FIT, _FIRST_REVIEW = 300, 30, 100
# A radius is this many times the last move, or this share of the last radius, plus a floor that the side shares.
_ROOM, _MEMORY = 2.0, 0.6
# A box this small beside its centre could drown in the rounding of a product.
_LEAST_RADIUS = 1e-9


class WorkingSet:
    """Pairs are for x and for y. `primal` and `dual` are the method's rows, which are whole between calls."""

    def __init__(self, problem: Problem, threads: int) -> None:
        A = problem.A.matrix()
        self._matrices, self._sizes = (rows_of(A.T.tocsr()), rows_of(A)), A.shape[::-1]
        self._whole = [sliced(matrix, width) for matrix, width in zip(self._matrices, A.shape, strict=True)]
        self._tables = tables(problem)
        self._whole_work = self.work = 2 * A.nnz + _LINE_WORK * sum(A.shape)
        self._team = Team(max(1, min(threads, self._whole_work // SMALLEST_PART)))
        self._buffers = np.empty((self._team.size, loops.BLOCK))
        self._scratch = [np.empty(size + LANES) for size in self._sizes]
        self._steps = [np.empty(size) for size in self._sizes]
        self.forget()

    def forget(self) -> None:
        """For rows that have changed otherwise than by iterations and restarts."""
        self._sides: list[Side] = []
        self._moves, self._radii = ([np.zeros(size) for size in self._sizes] for _ in range(2))
        self._floors = [1.0, 1.0]
        """As multiples of the mean move."""
        self._due: float = _FIRST_REVIEW if self._whole_work >= SMALLEST_SCREENED else math.inf

    def drop_costs(self) -> None:
        if self._tables[0][0].any():
            self._tables[0][0] = 0
            vars(self).pop("_resting", None)
            self.forget()

    def iterate(self, primal: Array, dual: Array, tau: float, sigma: float, factors: Any, age: int, count: int) -> None:
        """The steps and their factors may change only at a restart."""
        half, last = 2 * age, age + count - 1
        if age == 0 or not self._sides:
            self._tau, self._sigma = tau, sigma
            for steps, step, each in zip(self._steps, (tau, sigma), factors, strict=True):
                np.multiply(step, each, out=steps)
        if not self._sides:
            self._own = primal, dual
            self._centres = [each.copy() for each in self._shown()]
            self._build([np.ones(size, bool) for size in self._sizes])
        elif age == 0 and [self._gather(side) for side in range(2)][1] and self._boxed[1]:
            self._review(strayed=1)
        elif self._due <= 0:
            self._review()
        self._due -= count
        while half < 2 * last + 2:
            half, has_strayed = self._run(half, last)
            if has_strayed:
                self._review(strayed=1 - half % 2)

    def _run(self, half: int, last: int) -> tuple[int, bool]:
        if self._parts == 1:
            return loops.alone(*self._sides, *self._boxed, half, last)  # type: ignore[no-any-return]
        # Each call has a board of its own, so a thread that comes after the end finds nothing to do.
        board = loops.new_board(self._parts, half, last)
        task = partial(loops.work, *self._sides, *self._boxed, last, board)
        self._team.run(
            lambda me: task(me, self._buffers[me]), self._parts, lambda: self.work * (board[loops.END] - half)
        )
        return int(board[loops.END]), bool(board[loops.STRAYED])

    def norms(self) -> tuple[float, float, float]:
        primal, dual, dy_Adx = loops.norms(*self._sides, *self._scratch)
        return primal * self._tau, dual * self._sigma, dy_Adx

    def products(self, x: Array, y: Array, Ax: Array, ATy: Array) -> None:
        """With the whole matrix."""
        self._team.both(partial(multiply, *self._whole[0], y, ATy), partial(multiply, *self._whole[1], x, Ax))

    def _shown(self) -> tuple[Array, Array]:
        return self._own[0][REFLECTED], self._own[1][CURRENT]

    @cached_property
    def _resting(self) -> list[Array]:
        return [resting_pulls(table) for table in self._tables]

    def _review(self, strayed: int | None = None) -> None:
        """Choose new boxes, larger for a side that has left its own, and the set that they allow."""
        for each in self._sides:
            loops.scatter(each)
        for side, (now, centre, moves) in enumerate(zip(self._shown(), self._centres, self._moves, strict=True)):
            if strayed is None:
                moves *= _MEMORY
                self._floors[side] = max(self._floors[side] * _MEMORY, 1.0)
            elif side == strayed:
                self._floors[side] *= 2
            np.maximum(moves, np.abs(now - centre), out=moves)
            centre[:] = now
            floor = self._floors[side] * moves.sum() / max(moves.size, 1)
            self._radii[side] = _ROOM * moves + max(floor, _LEAST_RADIUS * np.abs(now).max(initial=0))
        boxes = self._centres[::-1], self._radii[::-1]
        kept = list(map(loops.movable, self._own, self._resting, self._matrices, (-1.0, 1.0), *boxes))
        self._build(kept)
        self._due = _SPACING + _SPACING_A_FIT * self._whole_work / (self.work + SMALLEST_SCREENED)

    def _build(self, kept: list[Array]) -> None:
        lengths = loops.kept_lengths(self._matrices[0], *kept)
        work = 2 * int(lengths[0].sum()) + _LINE_WORK * int(sum(map(np.count_nonzero, kept)))
        if work > (1 - _WORTHWHILE) * self._whole_work:
            if self._sides and self.work == self._whole_work:
                return
            kept, work = [np.ones(size, bool) for size in self._sizes], self._whole_work
            lengths = [np.diff(matrix[0]) for matrix in self._matrices]
        self.work, self._parts = work, max(1, min(self._team.size, work // SMALLEST_PART))
        self._boxed = [not other.all() for other in kept[::-1]]
        orders = [arranged(np.flatnonzero(mask), each) for mask, each in zip(kept, lengths, strict=True)]
        self._sides = []
        for side, (order, rows) in enumerate(zip(orders, (loops.PRIMAL_ROWS, loops.DUAL_ROWS), strict=True)):
            places = loops.places_of(orders[1 - side], self._sizes[1 - side])
            indices, values = interleaved(self._matrices[side], order, lengths[side], places)
            table, state = self._tables[side].take(order, axis=1), np.empty((rows, order.size))
            self._sides.append((indices, values, table, state, self._own[side], _shares(indices, self._parts)))
            self._gather(side)

    def _gather(self, side: int) -> bool:
        return bool(loops.gather(self._sides[side], self._steps[side], self._centres[side], self._radii[side]))


def _shares(indices: Array, parts: int) -> Array:
    """The slices at which parts of equal work begin, and the last ends."""
    begins = layout(indices)[0]
    work = begins + _LINE_WORK * np.arange(begins.size)
    return np.searchsorted(work, work[-1] * np.arange(parts + 1) // parts)
