"""PURE-CD: its steps, residuals and epochs. The updates themselves are compiled, in `loops.py`."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...core.context import Context
from ...core.problem import Problem
from ...core.records import Need, Outcome, Point, Status, Steps
from ...functions import Separable
from ...operators import Operator
from ...runtime.arrays import Array, norm
from ...runtime.compiled import Loops
from ...runtime.errors import ParameterError, Unsuitable
from ...runtime.inputs import finite_array
from .base import EPOCHS_BETWEEN_REFRESHES, CoordinateMethod
from .layout import COLUMN, ROW, Columns, aligned_records

_loops = Loops(".loops", __package__)


@dataclass
class PureCD(CoordinateMethod):
    """Primal-dual coordinate descent with random extrapolation (Alacaoglu, Fercoq and Cevher 2020).

    An update draws a column of A, and changes that coordinate of x and the blocks of y that the column touches. An
    iteration is an epoch of n updates. tau and sigma are the steps that PDHG would take on the longest column alone.

    Parameters
    ----------
    probabilities
        Positive weights with which the columns are drawn. By default they are equal.
    residuals
        What a balancing policy reads. `exact` residuals cost an epoch. `sampled` ones (Fercoq 2024, Proposition 3) need
        no product, but overstate the dual residual, by orders of magnitude on a dense A.
    """

    name = "pure_cd"
    takes_smooth = True
    offers = Need.ALL
    balancing_safety = 0.99
    unsaved = ("probabilities", "_plan", "_q", "_cumulative")

    probabilities: Any = None
    residuals: Literal["exact", "sampled"] = "exact"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.probabilities is not None:
            weights = finite_array("probabilities", self.probabilities, 1)
            if weights.dtype.kind == "c" or weights.min() <= 0:
                raise ParameterError("probabilities", "must all be positive, or some coordinate would never change")
            self.probabilities = weights.tolist()

    def check(self, problem: Problem) -> None:
        (rows, columns), h = problem.A.shape, None if problem.h is None else problem.h._as_least_squares()
        if not all(each.as_separable() for each, _ in problem.f.as_blocks(columns)):
            raise Unsuitable(f"pure_cd needs a separable f, and that of {problem.name} is not a Separable")
        balls = [each.as_balls() for each, _ in problem.g.as_blocks(rows) if not each.as_separable()]
        if not all(each and not each.curvature for each in balls):
            raise Unsuitable(f"pure_cd needs a g made of Separable, Ball and GroupBall, unlike that of {problem.name}")
        if problem.h is not None and h is None:
            raise Unsuitable(f"pure_cd takes only least squares as its smooth term, unlike that of {problem.name}")
        operators = [problem.A] if h is None else [problem.A, h.P]
        if "c" in (problem.x0.dtype.kind, problem.y0.dtype.kind, *(each.dtype.kind for each in operators)):
            raise Unsuitable(f"pure_cd needs real coordinates, and {problem.name} has complex ones")
        if any(each.matrix() is None for each in operators):
            raise Unsuitable(f"pure_cd needs the entries of a matrix, and {problem.name} has only its products")
        if self.probabilities is not None and len(self.probabilities) != columns:
            raise Unsuitable(f"pure_cd has {len(self.probabilities)} probabilities, but A has {columns} columns")

    def start(self, context: Context) -> None:
        self.context, self.outcome, self._before = context, None, None
        rows, columns = context.A.shape
        weights = np.ones(columns) if self.probabilities is None else np.array(self.probabilities)
        self._q = weights / weights.sum()
        self._cumulative = None if self.probabilities is None else np.cumsum(self._q)[:-1]
        self._plan = plan = Columns(context.problem, self._q)
        # A checkpoint can hold only plain floats, so the properties below view these arrays as records.
        self.column_state, self.row_state = aligned_records(columns), aligned_records(rows)
        for field, values in (("x", context.x0), ("linear", plan.f.linear), ("centre", plan.f.centre)):
            self._columns[field] = values
        self._rows["y"] = self._rows["reported"] = context.y0[plan.blocks.order]
        self._rows["weight"] = 1 / np.where(plan.theta > 0, plan.theta, 1)
        self.misfit = np.empty(0)
        self.steps: Steps | None = None
        self.epochs = 0
        self.sampled = math.nan, math.nan

    @property
    def _columns(self) -> Array:
        return self.column_state.view(COLUMN)

    @property
    def _rows(self) -> Array:
        return self.row_state.view(ROW)

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        s, longest = 1 / math.sqrt(ratio), self._plan.longest
        return Steps(share / (s * longest), s / longest)

    def step(self, steps: Steps) -> None:
        if self.epochs == 0:
            self._solve_uncoupled()
        if self.epochs % EPOCHS_BETWEEN_REFRESHES == 0:
            self._refresh()
        if steps != self.steps:
            self._set_steps(steps)
        plan, state, sigma = self._plan, (self._draws(), self._columns, self._rows), float(steps.sigma)
        if self.residuals == "sampled":
            self.sampled = _loops.update_and_sample(*state, self.misfit, sigma, plan.layout, self._q, plan.lipschitz)
        elif plan.stencils is not None and self.context.use_kernels:
            _loops.update_pixels(*state, plan.stencils, sigma, plan.layout)
        elif plan.dense is not None and self.context.use_kernels:
            _loops.update_dense(*state, plan.dense, sigma, plan.layout)
        else:
            _loops.update(*state, self.misfit, sigma, plan.layout)
        self.epochs += 1
        self.context.matvecs += 2 * plan.passes

    def _draws(self) -> Array:
        rng, n = self.context.rng, len(self._columns)
        if self._cumulative is None:
            return rng.integers(n, size=n, dtype=np.uint32)
        return np.searchsorted(self._cumulative, rng.random(n), side="right").astype(np.uint32)

    def _set_steps(self, steps: Steps) -> None:
        plan, self.steps = self._plan, steps
        share = steps.tau * steps.sigma * plan.longest**2
        curvature = plan.lipschitz + steps.sigma * plan.squared_lengths
        # An empty column sits at its minimiser, where any step leaves it.
        curvature[curvature == 0] = 1
        self._columns["tau"] = share * (2 - self._q.min() / self._q) / curvature

    def _refresh(self) -> None:
        x, blocks, h = self._columns["x"].copy(), self._plan.blocks, self._plan.h
        Ax = self.context.A.apply(x)[blocks.order] if x.any() else 0.0
        self._rows["residual"] = Ax - blocks.linear
        if h:
            self.misfit = h.P.apply(x) - h.d

    def _solve_uncoupled(self) -> None:
        """Minimise directly over the coordinates of empty columns and rows, which no update would solve."""
        plan, blocks = self._plan, self._plan.blocks
        y, idle, singles = self._rows["y"], plan.theta == 0, slice(blocks.first_single, None)
        unbounded = _minimise(plan.f, self._columns["x"], plan.squared_lengths + plan.lipschitz == 0)
        if unbounded is not None:
            cause = f"column {unbounded} of A is empty, and f falls without bound in that coordinate"
            self.outcome = Outcome(Status.UNBOUNDED, f"{cause}: the problem is unbounded if it is feasible")
        unbounded = _minimise(blocks.separable, y[singles], idle[singles])
        if unbounded is not None:
            cause = f"row {blocks.order[singles][unbounded]} of A is empty, and its constraint does not allow 0"
            self.outcome = Outcome(Status.INFEASIBLE, cause)
        tilted = idle & (blocks.linear != 0)
        tilted[singles] = False
        for first, size, radius in blocks.table[np.unique(blocks.of_row[tilted])]:
            slope = blocks.linear[first : first + size]
            y[first : first + size] = -radius * slope / norm(slope)
        self._rows["reported"] = y

    def _residuals(self, A: Operator) -> tuple[Array, Array]:
        """Return subgradients of the Lagrangian at the point that updating every coordinate at once would give."""
        assert self.steps is not None
        plan, blocks, h, sigma = self._plan, self._plan.blocks, self._plan.h, float(self.steps.sigma)
        stepped = self.row_state.copy().view(ROW)
        _loops.dual_steps(stepped, blocks.table, blocks.first_single, sigma, plan.layout.g)
        x, tau = self._columns["x"], self._columns["tau"]
        slope = A.adjoint(stepped["reported"][blocks.position])
        if h:
            slope += h.P.adjoint(self.misfit)
        dx = np.empty(x.size)
        plan.f.prox_into(x - tau * slope, tau, dx)
        np.subtract(x, dx, out=dx)
        primal = dx / tau - h.P.adjoint(h.P.apply(dx)) if h else dx / tau
        dual = (self._rows["y"] - stepped["reported"]) / (sigma * stepped["weight"])
        return primal, dual[blocks.position] + A.apply(dx)

    def residual_lengths(self) -> tuple[float, float]:
        if self.residuals == "sampled":
            return math.sqrt(self.sampled[0]), math.sqrt(self.sampled[1])
        return super().residual_lengths()

    def point(self) -> Point:
        """Return x, and each block of y as its last prox left it, since y itself can leave the domain of g."""
        x, y = self._columns["x"], self._rows["reported"][self._plan.blocks.position]
        return Point(x.astype(self.context.x0.dtype), y.astype(self.context.y0.dtype, copy=False))


def _minimise(function: Separable, values: Array, chosen: Array) -> int | None:
    """Set the chosen values to minimisers of the function. Return the first coordinate that has none, if any."""
    if not chosen.any():
        return None
    zero = np.zeros(values.size)
    values[chosen] = function.maximiser(zero)[chosen]
    unbounded = np.flatnonzero(chosen & (function.conjugate_nearest(zero) != 0))
    return int(unbounded[0]) if unbounded.size else None
