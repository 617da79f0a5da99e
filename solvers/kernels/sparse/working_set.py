"""The working set: the columns and rows that Halpern's iteration has to update.

Most variables of a large program stay at 0, and so do the multipliers of its slack rows. Such a coordinate stays there
while its product with the other side lies in an interval, which is certain while that side stays in a box around its
present value. So the coordinate is left out until the other side leaves the box. Only zeros drop out of the sums, which
keep their order, so the iterates are those of the whole problem to the last bit.
"""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...core.problem import Problem
from ...methods.anchored.halpern import CURRENT, REFLECTED
from ...runtime.arrays import Array
from . import halpern_loops as loops
from .form import subdifferential_at_zero, tables
from .halpern_loops import Side
from .lanes import LANES
from .sliced import LEFT_OUT, arranged, interleaved, layout, multiply, rows_of, sliced
from .team import Team

# Work is counted in entries of a product. A coordinate's update costs about as much as this many.
_UPDATE_WORK = 3
SMALLEST_SCREENED = 10_000
SMALLEST_PART = 30_000
# A new set must save this share of the work.
_LEAST_SAVING = 0.15
# Screenings are _SPACING iterations apart, plus _SPACING_A_FIT times the ratio of the whole work to the set's work.
_SPACING, _SPACING_A_FIT, _FIRST_SCREENING = 300, 30, 100
# A box's radius is _ROOM times the recent move, plus a base for all coordinates. Older moves fade by _MEMORY.
_ROOM, _MEMORY = 2.0, 0.6
# A radius below this share of the largest entry could be lost in the rounding of a product.
_LEAST_RADIUS = 1e-9


class WorkingSet:
    """Each pair holds an item for x and one for y. The method's full vectors are up to date between calls."""

    def __init__(self, problem: Problem, threads: int) -> None:
        A = problem.A.matrix()
        self._matrices, self._sizes = (rows_of(A.T), rows_of(A)), A.shape[::-1]
        self._whole = [sliced(matrix, width) for matrix, width in zip(self._matrices, A.shape, strict=True)]
        self._tables = tables(problem)
        self._whole_work = self.work = 2 * A.nnz + _UPDATE_WORK * sum(A.shape)
        self._team = Team(max(1, min(threads, self._whole_work // SMALLEST_PART)))
        self._buffers = np.empty((self._team.size, loops.BLOCK))
        self._scratch = [np.empty(size + LANES) for size in self._sizes]
        self._steps = [np.empty(size) for size in self._sizes]
        self._tau = self._sigma = math.nan
        self.reset()

    def reset(self) -> None:
        """Discard the set. Call this when the vectors have changed other than by iterations and restarts."""
        self._sides: list[Side] = []
        self._moves, self._radii = ([np.zeros(size) for size in self._sizes] for _ in range(2))
        self._base_radii = [1.0, 1.0]
        """The radius that every coordinate gets, as a multiple of the mean move."""
        self._until_screening: float = _FIRST_SCREENING if self._whole_work >= SMALLEST_SCREENED else math.inf

    def iterate(self, primal: Array, dual: Array, tau: float, sigma: float, factors: Any, age: int, count: int) -> None:
        """Do `count` iterations, `age` after a restart. The factors of the steps may change only at a restart."""
        half, last = 2 * age, age + count - 1
        is_new = age == 0 or not self._sides or (tau, sigma) != (self._tau, self._sigma)
        if is_new:
            self._tau, self._sigma = tau, sigma
            for steps, step, each in zip(self._steps, (tau, sigma), factors, strict=True):
                np.multiply(step, each, out=steps)
        if not self._sides:
            self._full = primal, dual
            self._centres = [each.copy() for each in self._operands()]
            self._build([np.ones(size, bool) for size in self._sizes])
        elif is_new and [self._gather(side) for side in range(2)][1] and self._boxed[1]:
            self._screen(escaped=1)
        elif self._until_screening <= 0:
            self._screen()
        self._until_screening -= count
        while half < 2 * last + 2:
            half, left_box = self._run(half, last)
            if left_box:
                self._screen(escaped=1 - half % 2)

    def _run(self, half: int, last: int) -> tuple[int, bool]:
        if self._parts == 1:
            return loops.run_alone(*self._sides, *self._boxed, half, last)  # type: ignore[no-any-return]
        # Each call has its own counters, so a thread that comes after the end finds nothing to do.
        counters = loops.new_counters(self._parts, half, last)
        task = partial(loops.run_shared, *self._sides, *self._boxed, last, counters)
        self._team.run(
            lambda thread: task(thread, self._buffers[thread]),
            self._parts,
            lambda: self.work * (counters[loops.END] - half),
        )
        return int(counters[loops.END]), bool(counters[loops.LEFT_BOX])

    def norms(self) -> tuple[float, float, float]:
        primal, dual, dy_Adx = loops.norms(*self._sides, *self._scratch)
        return primal * self._tau, dual * self._sigma, dy_Adx

    def products(self, x: Array, y: Array, Ax: Array, ATy: Array) -> None:
        """Write Ax and A'y, with the whole matrix."""
        self._team.both(partial(multiply, *self._whole[0], y, ATy), partial(multiply, *self._whole[1], x, Ax))

    def _operands(self) -> tuple[Array, Array]:
        return self._full[0][REFLECTED], self._full[1][CURRENT]

    @cached_property
    def _subdifferentials(self) -> list[Array]:
        return [subdifferential_at_zero(table) for table in self._tables]

    def _screen(self, escaped: int | None = None) -> None:
        """Choose new boxes, and build the set that they allow. A side that has `escaped` its box gets a larger one."""
        for each in self._sides:
            loops.scatter(each)
        for side, (now, centre, moves) in enumerate(zip(self._operands(), self._centres, self._moves, strict=True)):
            if escaped is None:
                moves *= _MEMORY
                self._base_radii[side] = max(self._base_radii[side] * _MEMORY, 1.0)
            elif side == escaped:
                self._base_radii[side] *= 2
            np.maximum(moves, np.abs(now - centre), out=moves)
            centre[:] = now
            base = self._base_radii[side] * moves.sum() / max(moves.size, 1)
            self._radii[side] = _ROOM * moves + max(base, _LEAST_RADIUS * np.abs(now).max(initial=0))
        boxes = self._centres[::-1], self._radii[::-1]
        kept = list(map(loops.movable, self._full, self._subdifferentials, self._matrices, (-1.0, 1.0), *boxes))
        self._build(kept)
        self._until_screening = _SPACING + _SPACING_A_FIT * self._whole_work / (self.work + SMALLEST_SCREENED)

    def _build(self, kept: list[Array]) -> None:
        lengths = loops.kept_lengths(self._matrices[0], *kept)
        work = 2 * int(lengths[0].sum()) + _UPDATE_WORK * int(sum(map(np.count_nonzero, kept)))
        if work > (1 - _LEAST_SAVING) * self._whole_work:
            if self._sides and self.work == self._whole_work:
                return
            kept, work = [np.ones(size, bool) for size in self._sizes], self._whole_work
            lengths = [np.diff(matrix[0]) for matrix in self._matrices]
        self.work, self._parts = work, max(1, min(self._team.size, work // SMALLEST_PART))
        self._boxed = [not other.all() for other in kept[::-1]]
        orders = [arranged(np.flatnonzero(mask), each) for mask, each in zip(kept, lengths, strict=True)]
        self._sides = []
        for side, (order, rows) in enumerate(zip(orders, (loops.PRIMAL_ROWS, loops.DUAL_ROWS), strict=True)):
            places = np.full(self._sizes[1 - side], LEFT_OUT, np.uint32)
            places[orders[1 - side]] = np.arange(orders[1 - side].size)
            indices, values = interleaved(self._matrices[side], order, lengths[side], places)
            table, state = self._tables[side].take(order, axis=1), np.empty((rows, order.size))
            self._sides.append((indices, values, table, state, self._full[side], _split_evenly(indices, self._parts)))
            self._gather(side)

    def _gather(self, side: int) -> bool:
        return bool(loops.gather(self._sides[side], self._steps[side], self._centres[side], self._radii[side]))


def _split_evenly(indices: Array, parts: int) -> Array:
    """Return the slices at which parts of equal work begin, followed by the end of the last part."""
    begins = layout(indices)[0]
    work = begins + _UPDATE_WORK * np.arange(begins.size)
    return np.searchsorted(work, work[-1] * np.arange(parts + 1) // parts)
