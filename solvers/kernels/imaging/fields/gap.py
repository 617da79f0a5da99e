"""The sums behind `error`, in one pass. q is the part of -A'y outside the domain of the conjugate of f."""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.jit import jit
from ....runtime.simd import WIDTH, cleared, if_less, load, root, spread, total
from ..rows import INNER, UNCOUNTED, add_to_sums
from .form import OUTSIDE
from .packs import CHUNK, adjoint, clip, load_data, product

SUMS_A_BLOCK = 5


@jit(**INNER)
def _value(cost: Any, x: Any, linear: Any, centre: Any) -> Any:
    offset = x - centre
    slope = if_less(0.0, offset, cost.finite_right, spread(cost.finite_left))
    return linear * x + (cost.quadratic / 2 * offset + slope) * offset


@jit(**INNER)
def _maximiser(cost: Any, slope: Any, centre: Any) -> Any:
    """Return the x that maximises slope x - f(x), where f is taken without its linear term."""
    excess = slope - clip(slope, cost.left, cost.right)
    if cost.quadratic:
        best = centre + excess * (1 / cost.quadratic)
    else:
        best = if_less(0.0, excess, cost.highest, if_less(excess, 0.0, cost.lowest, centre))
    return clip(best, cost.lowest, cost.highest)


@jit(**UNCOUNTED)
def add_block_sums(form: Any, edges: Array, margin: int, x: Array, y: Array, f: Array, g: Array) -> None:
    """Add to the row of each block of f and g: its value, its conjugate's, |x|² or |y|², |q|² and <q, x>."""
    size, end = form.size, form.size + margin
    for first in range(margin, end, CHUNK):
        last = min(first + CHUNK, end)
        for field in range(form.costs.size):
            cost = form.costs[field]
            value = conjugate = square = excess = q_x = spread(0.0)
            for at in range(first, last, WIDTH):
                linear = load_data(form.slopes, cost.linear, at - margin, end - at)
                centre = load_data(form.centres, cost.centre, at - margin, end - at)
                wanted = cleared(0.0 - adjoint(form, edges, y, field, at), edges, at, OUTSIDE) - linear
                own, slope = load(x, field * size + at, end - at), clip(wanted, cost.least_slope, cost.greatest_slope)
                best = _maximiser(cost, slope, centre)
                value += _value(cost, own, linear, centre)
                conjugate += cleared((slope + linear) * best - _value(cost, best, linear, centre), edges, at, OUTSIDE)
                square += own * own
                excess += (wanted - slope) * (wanted - slope)
                q_x += (wanted - slope) * own
            add_to_sums(f[cost.block], (total(value), total(conjugate), total(square), total(excess), total(q_x)))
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
            add_to_sums(g[block], (ball.curvature / 2 * total(square), total(conjugate), total(square)))
