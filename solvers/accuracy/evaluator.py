"""From a point to its residuals, its `Sums` and its `error`."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..runtime.arrays import Array, inner
from .blocks import HUGE_STEP, ROUNDING, Block, DualBlock, Pair, PrimalBlock, finite_part
from .curvature import Hessian
from .error import Scales, Sums, errors_of, largest, ratio, rounding_of, scales_of
from .norms import Weight, on_block, weighted_norm, weights_of
from .point import Point
from .terms import Terms

# A prox step moves a point by at least this share of its length, so that the move is not lost to rounding.
_LEAST_MOVE = 1e-6


class Residuals(NamedTuple):
    """The vectors behind the `Sums` of a point, with one entry for each block of f or of g."""

    sums: Sums
    scales: Scales
    step: float
    """The weighted length of the prox steps in x."""
    wanted: Array
    """-A'y - ∇h(x), which is a slope of f at a solution."""
    gradient: Array | None
    f_pairs: list[Pair]
    """Their slopes are t."""
    Ax: Array
    g_pairs: list[Pair]
    """Their slopes are s."""

    def t(self) -> Array:
        return np.concatenate([self.wanted[:0], *(pair.slope for pair in self.f_pairs)])

    def s(self) -> Array:
        return np.concatenate([self.Ax[:0], *(pair.slope for pair in self.g_pairs)])


class Evaluator:
    """Measures the points of one problem.

    `constant` is what the user's objective adds to that of the terms, and `floor` is atol / tol.
    """

    def __init__(self, terms: Terms, constant: float = 0.0, floor: float = 0.0) -> None:
        self.terms, self.constant, self.floor = terms, constant, floor
        self.weights = rows, columns = weights_of(terms)
        (f_blocks, g_blocks), dtype = terms.blocks(), np.result_type(terms.x0, float)
        self.f_blocks = [PrimalBlock(f, span, on_block(columns, span), dtype) for f, span in f_blocks]
        self.g_blocks = [DualBlock(g, span, on_block(rows, span), dtype) for g, span in g_blocks]

    def sums(self, point: Point) -> Sums:
        return self.residuals(point).sums

    def scales(self, sums: Sums) -> Scales:
        return scales_of(sums, self.constant, self.floor)

    def error(self, sums: Sums) -> float:
        """Return the least error of the point, and of the point with x or y or both replaced by 0."""
        errors = self.errors_with_zeros(sums)
        return math.nan if math.isnan(errors[False, False]) else min(errors.values())

    def errors_with_zeros(self, sums: Sums) -> dict[tuple[bool, bool], float]:
        """Map whether x and whether y is replaced by 0 to the error, for those cases that the sums can judge.

        An x or a y that tends to 0 takes the scales with it, so its relative error would never fall.
        """
        scales = self.scales(sums)
        gap, primal, dual = errors_of(sums, scales)
        errors = {(False, False): largest(gap, primal, dual)}
        if self.least_objective is not None:  # y = 0 proves this bound
            slack = sums.objective - self.least_objective - rounding_of(sums, scales)
            errors[False, True] = largest(ratio(slack, scales.objective), primal)
        if self.objective_at_zero is not None:
            # Where the solution is 0, the start is the only length that there is.
            x, y = (ratio(now, start) if start else 0.0 for now, start in zip(sums[2:4], self._start, strict=True))
            if sums.bound >= self.objective_at_zero:  # y proves that x = 0 is optimal
                errors[True, False] = largest(ratio(sums.imbalance, scales.slope), x)
            if self.objective_at_zero == self.least_objective:
                errors[True, True] = largest(x, y)
        return errors

    def residuals(self, point: Point) -> Residuals:
        if point.x.dtype.char in "fF":  # sums in single precision would drown a small gap
            point = Point(*(each.astype(np.result_type(each, float)) for each in point[:2]))
        (x, y, Ax, ATy), A, h = point, self.terms.A, self.terms.h
        Ax = A.apply(x) if Ax is None else Ax
        wanted = -(A.adjoint(y) if ATy is None else ATy)
        x_length, y_length = _length(x, self.f_blocks), _length(y, self.g_blocks)
        # The gradient of h is judged as a residual, to first order. Any curvature of f and g is then judged likewise.
        f_blocks = [block.relaxed(x_length, y_length if h is None else math.inf) for block in self.f_blocks]
        sums, gradient, tangent = Sums(0.0, 0.0, x_length, y_length), None, 0.0
        if h is not None:
            value, gradient = h.value_and_gradient(x)
            wanted, tangent = wanted - gradient, value - inner(gradient, x)
            slope = weighted_norm(gradient, self.weights.columns)
            sums = Sums(value, abs(value), x_length, y_length, gradient=slope, curvature=self._curvature)

        f_pairs = [block.pair(x[block.span], wanted[block.span]) for block in f_blocks]
        g_pairs = [block.pair(y[block.span], Ax[block.span]) for block in self.g_blocks]
        sums = self._with_objective(sums, Point(x, y), f_blocks, f_pairs, g_pairs)
        reported = [pair.value for pair in f_pairs] + [pair.conjugate for pair in g_pairs]
        scales = self.scales(sums)

        length = (scales.objective / scales.slope if scales.slope else 0.0) + _LEAST_MOVE * x_length
        step = min(length, x_length or length) / scales.slope if length and scales.slope else HUGE_STEP
        f_pairs = _trusted(f_blocks, f_pairs, x, wanted, step)
        g_pairs = _trusted(self.g_blocks, g_pairs, y, Ax, 1 / step, curved_by_prox=h is not None)

        slack, violation, imbalance, q_dot_x = sum(pair.gap for pair in f_pairs + g_pairs), 0.0, 0.0, 0.0
        values = [pair.value for pair in f_pairs] + [pair.conjugate for pair in g_pairs]
        # A prox step finds the gap at another point than the one whose objective is reported.
        slack += sum(abs(value - own) for value, own in zip(values, reported, strict=True))
        for block, q in _differences(f_blocks, f_pairs, wanted):
            imbalance, q_dot_x = (
                math.hypot(imbalance, weighted_norm(q, block.weight)),
                q_dot_x + inner(q, x[block.span]),
            )
        for block, r in _differences(self.g_blocks, g_pairs, Ax):
            violation = math.hypot(violation, weighted_norm(r, block.weight))
            slack += inner(np.abs(y[block.span]), np.abs(r))
        bound = tangent - sum(pair.conjugate for pair in f_pairs) - sum(pair.value for pair in g_pairs)
        sums = sums._replace(slack=slack, violation=violation, imbalance=imbalance, q_dot_x=q_dot_x, bound=bound)
        if 2 * slack > sums.excess > 0:
            sums = sums._replace(noise=self.noise(x, Ax, x_length / math.sqrt(x.size) / self.weights.rows))
        return Residuals(sums, scales, step, wanted, gradient, f_pairs, Ax, g_pairs)

    def _with_objective(
        self, sums: Sums, point: Point, f_blocks: list[PrimalBlock], f_pairs: list[Pair], g_pairs: list[Pair]
    ) -> Sums:
        """Add f(x) and F(s) to the objective and to the excess, and find the clearance if the excess is incomplete."""
        f_side = [(block, point.x[block.span], pair.value) for block, pair in zip(f_blocks, f_pairs, strict=True)]
        g_side = [(block, pair.slope, pair.conjugate) for block, pair in zip(self.g_blocks, g_pairs, strict=True)]
        objective, excess, is_complete = sums.objective, sums.excess, True
        for block, argument, value in (*f_side, *g_side):
            objective += value
            excess += abs(value) if block.flattest is None else value + block.flattest.conjugate
            if block.flattest is not None and block.flattest.slope is not None:
                excess, is_complete = excess - inner(block.flattest.slope, argument), False
        if is_complete:
            return sums._replace(objective=objective, excess=excess)
        clearances = [block.clearance(point.x[block.span]) for block in self.f_blocks]
        clearances += [block.clearance(s, point.y[block.span]) for block, s, _ in g_side]
        return sums._replace(objective=objective, excess=excess, clearance=math.hypot(*clearances))

    def noise(self, x: Array, Ax: Array, terms: Array) -> float:
        """Return how much f(x) + F(Ax) changes with the rounding of x and of Ax, whose rows are sums of `terms`."""
        total = 0.0
        for block in self.f_blocks:
            if (f := block.function).has_value:
                total += _change(f.value, x[block.span], 0.0)
        for g, span in ((block.function, block.span) for block in self.g_blocks):
            if g.has_conjugate:
                total += _change(g.conjugate_value, g.conjugate_nearest(Ax[span]), on_block(terms, span))
        return total

    def kernel_sums(
        self, objective: float, bound: float, q_dot_x: float, q2: list[float], x2: list[float], y2: list[float]
    ) -> Sums | None:
        """Complete the sums of a kernel whose g allows any Ax. Return None where they do not define the error.

        The last three hold the unweighted squared length of each block.
        """
        q, x, y = (
            math.sqrt(sum(square * block.weight**power for square, block in zip(squares, blocks, strict=True)))
            for squares, blocks, power in ((q2, self.f_blocks, 2), (x2, self.f_blocks, -2), (y2, self.g_blocks, -2))
        )
        if (x and not y) or any(block.relaxed(x, y) is not block for block in self.f_blocks):
            return None
        assert self.least_objective is not None
        return Sums(
            objective, objective - self.least_objective, x, y, objective - bound + q_dot_x, 0.0, q, q_dot_x, bound
        )

    @cached_property
    def takes_kernel_sums(self) -> bool:
        """Whether each block has one weight and both values, and the objective has a least value."""
        is_plain = all(block.is_exact and not np.ndim(block.weight) for block in (*self.f_blocks, *self.g_blocks))
        return is_plain and self.terms.h is None and self.least_objective is not None

    @cached_property
    def objective_ranks_points(self) -> bool:
        """Whether every Ax is allowed, so that the lower objective marks the better point, and 0 is no solution."""
        if not all(block.allows_any_slope() for block in self.g_blocks):
            return False
        return self.least_objective is None or self.objective_at_zero != self.least_objective

    @cached_property
    def least_objective(self) -> float | None:
        """The sum of the least values of the terms, if all are known. No point has a lower objective."""
        points, h = [block.flattest for block in (*self.f_blocks, *self.g_blocks)], self.terms.h
        if any(flattest is None or flattest.slope is not None for flattest in points):
            return None
        zero = np.zeros(self.terms.x0.shape, np.result_type(self.terms.x0, float))
        with np.errstate(all="ignore"):
            if h is not None and h.gradient(zero).any():
                return None
        return (0.0 if h is None else h.value(zero)) - sum(
            flattest.conjugate for flattest in points if flattest is not None
        )

    @cached_property
    def objective_at_zero(self) -> float | None:
        """The objective at x = 0, or None unless that is known to be feasible."""
        f_side, g_side = ([(block.function, block.zero()) for block in each] for each in (self.f_blocks, self.g_blocks))
        if not all(block.is_exact for block in (*self.f_blocks, *self.g_blocks)):
            return None
        if any(f.nearest(x).any() for f, x in f_side) or any(g.conjugate_nearest(s).any() for g, s in g_side):
            return None
        h, x0 = self.terms.h, self.terms.x0
        with np.errstate(all="ignore"):
            total = sum(f.value(x) for f, x in f_side) + sum(g.conjugate_value(s) for g, s in g_side)
            return total + (0.0 if h is None else h.value(np.zeros(x0.shape, np.result_type(x0, float))))

    @cached_property
    def _start(self) -> tuple[float, float]:
        return _length(self.terms.x0, self.f_blocks), _length(self.terms.y0, self.g_blocks)

    @cached_property
    def _curvature(self) -> float:
        """The curvature of h in a random direction at the point of the domain that is nearest to 0."""
        f, _, _, h, x0, _ = self.terms
        assert h is not None
        x, columns = f.nearest(np.zeros(x0.shape, np.result_type(x0, float))), self.weights.columns
        value, gradient = h.value_and_gradient(x)
        direction = np.random.default_rng(0).standard_normal(x.size)
        product = Hessian(h, x, np.array(gradient), abs(finite_part(value))).times(columns * direction)
        return inner(product, columns * direction) / x.size


def _change(value: Callable[[Array], float], v: Array, terms: Weight) -> float:
    return abs(finite_part(value(v + ROUNDING * (np.abs(v) + terms))) - finite_part(value(v)))


def _trusted(
    blocks: Sequence[Block], pairs: list[Pair], point: Array, wanted: Array, step: float, curved_by_prox: bool = False
) -> list[Pair]:
    """Replace the pairs that were only estimates by those of a prox step."""
    return [
        pair
        if block.is_exact and not (curved_by_prox and block.function.strong_convexity)
        else block.pair_by_prox(point[block.span], wanted[block.span], step)
        for block, pair in zip(blocks, pairs, strict=True)
    ]


def _differences(blocks: Sequence[Block], pairs: list[Pair], wanted: Array) -> Iterator[tuple[Block, Array]]:
    """Yield the residual of each block, unless it allows any slope and has therefore returned `wanted` itself."""
    for block, pair in zip(blocks, pairs, strict=True):
        if not np.may_share_memory(pair.slope, wanted):
            yield block, wanted[block.span] - pair.slope


def _length(v: Array, blocks: Sequence[Block]) -> float:
    return math.hypot(*(weighted_norm(v[block.span], 1 / block.weight) for block in blocks))
