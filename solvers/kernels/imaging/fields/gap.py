"""The sums behind `error`, in one pass that writes nothing."""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.jit import jit
from ....runtime.simd import WIDTH, cleared, if_less, load, root, spread, total
from .form import OUTSIDE
from .packs import INNER, STRETCH, UNCOUNTED, adjoint, clip, datum, product

BLOCK_SUMS = 5


@jit(**INNER)
def _value(cost: Any, x: Any, linear: Any, centre: Any) -> Any:
    offset = x - centre
    slope = if_less(0.0, offset, cost.finite_right, spread(cost.finite_left))
    return linear * x + (cost.quadratic / 2 * offset + slope) * offset


@jit(**INNER)
def _maximiser(cost: Any, slope: Any, centre: Any) -> Any:
    """As `Separable.maximiser`, for a slope less the linear term."""
    excess = slope - clip(slope, cost.left, cost.right)
    if cost.quadratic:
        best = centre + excess * (1 / cost.quadratic)
    else:
        best = if_less(0.0, excess, cost.highest, if_less(excess, 0.0, cost.lowest, centre))
    return clip(best, cost.lowest, cost.highest)


@jit(**UNCOUNTED)
def add_block_sums(form: Any, edges: Array, margin: int, x: Array, y: Array, f: Array, g: Array) -> None:
    """Each block of f and of g has a row of `BLOCK_SUMS`: its value and conjugate, |x|² or |y|², |q|² and <q, x>."""
    size, end = form.size, form.size + margin
    for first in range(margin, end, STRETCH):
        last = min(first + STRETCH, end)
        for field in range(form.costs.size):
            cost = form.costs[field]
            value = conjugate = square = excess = worth = spread(0.0)
            for at in range(first, last, WIDTH):
                linear = datum(form.slopes, cost.linear, at - margin, end - at)
                centre = datum(form.centres, cost.centre, at - margin, end - at)
                pull = cleared(0.0 - adjoint(form, edges, y, field, at), edges, at, OUTSIDE) - linear
                own, slope = load(x, field * size + at, end - at), clip(pull, cost.least_slope, cost.greatest_slope)
                best = _maximiser(cost, slope, centre)
                value += _value(cost, own, linear, centre)
                conjugate += cleared((slope + linear) * best - _value(cost, best, linear, centre), edges, at, OUTSIDE)
                square += own * own
                excess += (pull - slope) * (pull - slope)
                worth += (pull - slope) * own
            sums = total(value), total(conjugate), total(square), total(excess), total(worth)
            for k, each in enumerate(sums):
                f[cost.block, k] += each
        for block, ball in enumerate(form.balls):
            conjugate = square = spread(0.0)
            for at in range(first, last, WIDTH):
                length = spread(0.0)
                for field in range(ball.first, ball.last):
                    own, image = load(y, field * size + at, end - at), product(form, edges, x, field, at)
                    square, length = square + own * own, length + image * image
                length = cleared(root(length), edges, at, OUTSIDE)
                if ball.curvature:
                    best = clip(length * (1 / ball.curvature), 0.0, ball.radius)
                    conjugate += best * (length - ball.curvature / 2 * best)
                else:
                    conjugate += ball.radius * length
            for k, each in enumerate((ball.curvature / 2 * total(square), total(conjugate), total(square))):
                g[block, k] += each
