"""From the sizes of each function to those of x and y."""

import math
from typing import NamedTuple

import numpy as np

from ...accuracy.blocks import HUGE_STEP, finite_part
from ...accuracy.curvature import Hessian
from ...accuracy.terms import Terms
from ...functions import Function, Smooth
from ...functions.sizes import Sizes, smallest
from ...functions.smooth.base import scaled_smooth
from ...operators.composed.scaled import Scaling
from ...runtime.arrays import Array, geometric_mean, inner, norm, part


class _Block(NamedTuple):
    """The sizes of a term of the objective: `argument` is sized like x or Ax, and `slope` like y."""

    sizes: Sizes
    entries: int
    is_in_g: bool


def pooled_sizes(terms: Terms, scaling: Scaling) -> tuple[float, float]:
    """Return the typical size of an entry of x, and of y, in the scaled problem."""
    dtype, (f_blocks, g_blocks) = np.result_type(terms.x0, float), terms.blocks()
    smooth = [] if terms.h is None else [_smooth_block(scaled_smooth(terms.h, scaling.columns), 0 * terms.x0)]

    def blocks(x: float, y: float) -> list[_Block]:
        found = []
        for side, factors, is_in_g in ((f_blocks, scaling.columns, False), (g_blocks, scaling.rows, True)):
            for function, span in side:
                count, own = span.stop - span.start, part(factors, span)
                sizes = function.typical_sizes(count, own)
                if sizes is None:
                    factor = geometric_mean(own)
                    around = Sizes(*((y, x) if is_in_g else (x, y))).scaled(1 / factor)
                    sizes = _observed_sizes(function, np.zeros(count, dtype), around).scaled(factor)
                found.append(_Block(sizes.conjugate() if is_in_g else sizes, count, is_in_g))
        return found + smooth

    found = blocks(0.0, 0.0)
    if any(block.sizes.curvature and not (block.sizes.argument or block.sizes.slope) for block in found):
        found = blocks(*_pooled(found, terms.A.shape))  # a norm shows its slope only at a given size
    x, y = _pooled(found, terms.A.shape)
    curvatures = [block.sizes.curvature for block in found if block.sizes.curvature]
    if not x and y and curvatures:
        x = y / max(curvatures)
    # Without data in the unit of x, every multiple of a solution is one too, and only the start has a size.
    x = x or norm(terms.x0 / scaling.columns) / math.sqrt(terms.x0.size) or 1 / geometric_mean(scaling.columns)
    return x, y or x * min(curvatures, default=1.0)


def _pooled(blocks: list[_Block], shape: tuple[int, int]) -> tuple[float, float]:
    """Return the sizes of x and y. Each has one by the data of f and h and one by those of g; the smaller counts."""
    pooled = []
    for is_y, count in ((False, shape[1]), (True, shape[0])):
        complete: list[float] = []
        partial: list[float] = []
        for is_in_g in (False, True):
            found = [(block.sizes[is_y], block.entries) for block in blocks if block.is_in_g == is_in_g]
            size = math.sqrt(sum(each * each * entries for each, entries in found) / max(count, 1))
            leaves_a_block_free = is_in_g == is_y and not all(each for each, _ in found)
            (partial if leaves_a_block_free else complete).append(size)
        pooled.append(smallest(*complete) or smallest(*partial))
    return pooled[0], pooled[1]


def _observed_sizes(function: Function, zero: Array, around: Sizes) -> Sizes:
    """Return the sizes of a user's function, from its minimiser and its fall on the way there from 0.

    If 0 is the minimiser, its value at the size that other data suggest gives the slope.
    """
    if not function.has_value:
        return _observed_sizes(function.conjugate(), zero, around.conjugate()).conjugate()
    root = math.sqrt(zero.size)
    with np.errstate(all="ignore"):
        nearer, minimiser = (function.prox(zero.copy(), HUGE_STEP**power) for power in (1, 1.1))
        if distance := norm(minimiser):
            fall = finite_part(function.value(zero)) - function.value(minimiser)
            has_settled = distance < 2 * norm(nearer)
            return Sizes(distance / root, max(fall, 0.0) / distance / root) if has_settled else Sizes()
        direction = np.random.default_rng(0).standard_normal(zero.size) + zero
        edge = norm(function.prox(HUGE_STEP * direction, 1 / HUGE_STEP)) / root
        edge = edge if edge < math.sqrt(HUGE_STEP) else 0.0
        size = smallest(around.argument, edge) or 1.0
        slope = max(finite_part(function.value(size * direction)) - function.value(zero), 0.0) / size / zero.size
    return Sizes(edge, slope) if around.argument or edge else Sizes(curvature=slope)


def _smooth_block(h: Smooth, zero: Array) -> _Block:
    """Size h by its gradient at 0, and by the Newton step along it."""
    with np.errstate(all="ignore"):
        value, gradient = h.value_and_gradient(zero.copy())
        slope, gradient = norm(gradient) / math.sqrt(zero.size), np.array(gradient)
        if not math.isfinite(slope + value):
            return _Block(Sizes(), zero.size, False)
        direction = -gradient / slope if slope else np.random.default_rng(0).standard_normal(zero.size) + zero
        product = Hessian(h, zero, gradient, abs(value) / 100).times(direction)
    curvature = inner(product, direction) / inner(direction, direction)
    return _Block(Sizes(slope / curvature if curvature else 0.0, slope, curvature), zero.size, False)
