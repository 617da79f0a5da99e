"""The dual residual q, judged by how far y must move to cancel it.

A small q proves nothing where columns are nearly dependent, as a date and an intercept are. The least move of y does
not change when such columns are recombined. With a smooth term, x may move too, at the cost of the fall in h.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ..runtime.arrays import Array, inner
from .blocks import ROUNDING, PrimalBlock
from .curvature import Hessian
from .error import largest, ratio
from .evaluator import Evaluator, Residuals
from .norms import mean_square_terms
from .point import Point

# y may move, and the gap may then grow, by this multiple of the tolerance. The objective is far less sensitive.
_LEEWAY = 30.0
# A cost beyond this is not worth knowing more exactly.
_HOPELESS = 1e4
# Each entry of y that is free to move counts as at least this share of a typical one.
_LEAST_SHARE = 0.3
_MOST_ROUNDS, _MOST_REFINEMENTS = 3, 8
# Conjugate gradients stop after so many steps; on a large problem sooner, when they have read so many numbers.
_MOST_STEPS, _FEWEST_STEPS, _MOST_NUMBERS = 200, 15, 500_000
# Secants of h add this share of the objective: far above rounding, and too little to feel a change of curvature.
_SECANT_SHARE = 1e-6


def slope_error(evaluator: Evaluator, point: Point, residuals: Residuals, tol: float, allowed_gap: float) -> float:
    """Return `tol` times the share of the leeway that is used up by making -A'y - ∇h(x) a slope that f allows."""
    if not residuals.sums.imbalance:
        return 0.0
    sums, leeway = residuals.sums, _LEEWAY * tol
    blocks = [block.relaxed(sums.x, sums.y + sums.gradient) for block in evaluator.f_blocks]
    nearest_slope = partial(_nearest_slope, blocks, point.x, residuals.step)
    target, _ = nearest_slope(residuals.wanted)
    system = _System(evaluator, point, residuals, leeway, allowed_gap)
    is_held, wanted, cost = np.zeros(point.x.size, bool), residuals.wanted, 0.0
    for _ in range(_MOST_ROUNDS):
        # Shrinking y a little mends the slope of a norm, and costs no more than the leeway.
        shrunk = wanted * (1 - leeway)
        is_violated = np.abs(shrunk - nearest_slope(shrunk)[0]) > system.rounding
        if not (is_violated & ~is_held).any():
            break
        is_held |= is_violated
        cost, change = system.least_change(residuals.wanted - target, is_held)
        wanted = np.where(is_held, target, residuals.wanted - change)
        if not cost < 1:
            break
    gap = nearest_slope(wanted)[1]
    return ratio(tol * largest(math.sqrt(cost), gap / (_LEEWAY * allowed_gap) if gap > 0 else 0.0), 1.0)


def _nearest_slope(blocks: list[PrimalBlock], x: Array, step: float, wanted: Array) -> tuple[Array, float]:
    """Return the slope of f that is nearest to `wanted`, and its Fenchel-Young gap at x."""
    pairs = [
        block.pair(x[block.span], wanted[block.span])
        if block.is_exact
        else block.pair_by_prox(x[block.span], wanted[block.span], step)
        for block in blocks
    ]
    return np.concatenate([pair.slope for pair in pairs]), np.sum([pair.gap for pair in pairs])


class _System:
    """M = A' Y² A + 2 allowed_gap ∇²h, where Y holds how far each entry of y may move.

    Cancelling q costs q' M⁻¹ q, and a cost of 1 uses up the leeway.
    """

    def __init__(
        self, evaluator: Evaluator, point: Point, residuals: Residuals, leeway: float, allowed_gap: float
    ) -> None:
        self._A, h, (m, n) = evaluator.terms.A, evaluator.terms.h, evaluator.terms.A.shape
        typical = np.zeros(m) + _LEAST_SHARE * evaluator.weights.rows * residuals.scales.slope / math.sqrt(max(m, 1))
        room = leeway * np.abs(point.y) + _free_move(evaluator, point.y, residuals, leeway * typical)
        self._squares, self._allowed_gap, self._hessian = m * room**2, allowed_gap, None
        terms = mean_square_terms(self._A.adjoint, (np.abs(point.y) + typical).astype(point.y.dtype), 4)
        self._diagonal = m * leeway**2 * terms
        if h is not None and residuals.gradient is not None:
            size = max(residuals.scales.objective, allowed_gap)
            self._hessian = Hessian(h, point.x, np.array(residuals.gradient), _SECANT_SHARE * size)
            curvatures = _curvatures(self._hessian, np.broadcast_to(evaluator.weights.columns, n))
            self._diagonal += 2 * allowed_gap * curvatures
            terms += size * curvatures + np.abs(residuals.gradient) ** 2
        self.rounding: Array = ROUNDING * (np.sqrt(terms) + np.abs(residuals.wanted))
        """What rounding can leave of each entry of q."""
        self._steps = min(max(_MOST_NUMBERS // (m + n), _FEWEST_STEPS), _MOST_STEPS)

    def _times(self, v: Array) -> Array:
        product = np.array(self._A.adjoint(self._squares * self._A.apply(v)))
        return product if self._hessian is None else product + 2 * self._allowed_gap * self._hessian.times(v)

    def least_change(self, q: Array, is_held: Array) -> tuple[float, Array]:
        """Return the cost of cancelling q on the held columns, and what that takes from the slope of every column."""
        count = int(is_held.sum())
        spare = count * self.rounding**2  # rounding may absorb its share, which exactly dependent columns need
        if (is_held & (q != 0) & (self._diagonal + spare == 0)).any():
            return math.inf, q
        return _conjugate_gradients(self._times, q, is_held, self._diagonal, spare, min(count + 5, self._steps))


def _free_move(evaluator: Evaluator, y: Array, residuals: Residuals, move: Array) -> Array:
    """Return how much of a small move each entry of y can make both ways. That of a row with room is held at 0."""
    s, possible = residuals.s(), np.zeros(y.size)
    for block in evaluator.g_blocks:
        step, span = float(np.mean(block.weight**2)) / residuals.step, block.span
        still, up, down = (block.function.prox(y[span] + step * s[span] + k * move[span], step) for k in (0, 1, -1))
        possible[span] = np.minimum(np.abs(up - still), np.abs(down - still))
    return possible


def _curvatures(hessian: Hessian, columns: Array, count: int = 4) -> Array:
    """Estimate the diagonal of the Hessian from below: (Hv)_j² <= H_jj v'Hv for any v."""
    rng, largest_seen = np.random.default_rng(0), np.zeros(columns.size)
    for _ in range(count):
        product = hessian.times(v := columns * rng.standard_normal(columns.size))
        largest_seen = np.maximum(largest_seen, np.abs(product) ** 2 / (inner(product, v) or 1.0))
    return largest_seen


def _conjugate_gradients(
    times: Callable[[Array], Array], q: Array, is_held: Array, diagonal: Array, spare: Array, steps: int
) -> tuple[float, Array]:
    """Solve (M + spare) u = q on the held columns. Return q'u, which each step raises, and Mu on all columns.

    Each direction is made conjugate to all earlier ones, since the matrix may be singular to working precision. Secants
    of h are inexact, so that is repeated until the direction's own product agrees.
    """
    scales = np.divide(1, diagonal + spare, out=np.zeros(q.size), where=is_held & (diagonal + spare > 0))
    absorbed = np.divide(1, spare, out=np.zeros(q.size), where=is_held & (spare > 0))
    directions, images = np.zeros((2, steps, q.size), q.dtype)
    curvatures = np.zeros(steps)
    residual, change, cost = q * is_held, np.zeros_like(q), 0.0
    for k in range(steps):
        if inner(residual, absorbed * residual) < 0.01 or cost > _HOPELESS:
            break
        direction = scales * residual
        overlaps = (images[:k] @ direction.conj()).real / curvatures[:k]
        for _ in range(_MOST_REFINEMENTS):
            direction -= overlaps @ directions[:k]
            product = times(direction)
            image = (product + spare * direction) * is_held
            curvature, overlaps = inner(direction, image), (directions[:k] @ image.conj()).real / curvatures[:k]
            if overlaps**2 @ curvatures[:k] <= 0.01 * curvature:
                break
        if not curvature > 0:
            break
        directions[k], images[k], curvatures[k] = direction, image, curvature
        step = inner(residual, direction) / curvature
        cost += step * step * curvature
        residual -= step * image
        change += step * product
    return cost, change
