"""One iteration on fields in one pass over memory, a chunk of each field at a time.

The dual step lags behind the primal one by the margin, which covers the longest stride. So the dual step reads only
the new x, and the primal step only the old y.
"""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.jit import jit
from ....runtime.simd import WIDTH, cleared, if_less, load, magnitude, root, spread, store, total
from ..rows import INNER, UNCOUNTED, add_to_sums
from .form import OUTSIDE
from .packs import CHUNK, adjoint, clip, load_data, product

SUMMED = "primal_residual", "dx2", "dual_residual", "dy2", "dy_Adx", "Adx2", "dx_max", "dy_max"
"""The fields of `Move` in the order of `sums`. The caller fills in the last two."""


@jit(**INNER)
def _primal_step(form: Any, cost: Any, old: Any, slope: Any, place: int, count: int, tau: float) -> Any:
    """Return a pack of the prox of f at old - tau slope. `place` is the position without the margin."""
    centre = load_data(form.centres, cost.centre, place, count)
    z = old - tau * (slope + load_data(form.slopes, cost.linear, place, count)) - centre
    z = (z - clip(z, tau * cost.left, tau * cost.right)) * (1 / (1 + tau * cost.quadratic))
    return clip(z + centre, cost.lower, cost.upper)


@jit(**INNER)
def _dual_step(form: Any, edges: Array, ball: Any, y: Array, xbar: Array, at: int, sigma: float, moved: Array) -> Any:
    """Write y + sigma A xbar for the ball's fields to `moved`, and return the factor by which the prox scales it."""
    square = spread(0.0)
    for field in range(ball.first, ball.last):
        value = load(y, field * form.size + at, WIDTH) + sigma * product(form, edges, xbar, field, at)
        store(moved, field * WIDTH, WIDTH, value)
        square += value * value
    damping = 1 / (1 + sigma * ball.curvature)
    return if_less(root(square) * damping, ball.radius, damping, ball.radius / root(square))


@jit(**UNCOUNTED)
def add_sums(
    form: Any, edges: Array, dx: Array, dy: Array, first: int, last: int, tau: float, sigma: float, theta: float,
    sums: Array,
) -> None:  # fmt: skip
    """Add what the positions from `first` up to `last` contribute to the scalars of a move."""
    residual = own = spread(0.0)
    for field in range(form.costs.size):
        for at in range(first, last, WIDTH):
            change = load(dx, field * form.size + at, last - at)
            image = cleared(adjoint(form, edges, dy, field, at), edges, at, OUTSIDE)
            residual, own = residual + magnitude(image - change * (1 / tau)), own + change * change
    primal_sums = total(residual), total(own)
    residual = own = cross = other = spread(0.0)
    for field in range(form.row_starts.size - 1):
        for at in range(first, last, WIDTH):
            change = load(dy, field * form.size + at, last - at)
            image = cleared(product(form, edges, dx, field, at), edges, at, OUTSIDE)
            residual, own = residual + magnitude(theta * image - change * (1 / sigma)), own + change * change
            cross, other = cross + change * image, other + image * image
    add_to_sums(sums, (*primal_sums, total(residual), total(own), total(cross), total(other)))


@jit(**UNCOUNTED)
def sweep(
    form: Any, edges: Array, margin: int, moved: Array, x: Array, y: Array, xbar: Array, dx: Array, dy: Array,
    tau: float, sigma: float, theta: float, record_moves: bool, sums: Array,
) -> None:  # fmt: skip
    """Do one PDHG iteration. With `record_moves`, also store dx and dy, and add their norms to `sums`."""
    size, end = form.size, form.size + margin
    for lead in range(margin, end + margin, CHUNK):
        for field in range(form.costs.size):
            for at in range(lead, min(lead + CHUNK, end), WIDTH):
                here, count = field * size + at, end - at
                old, slope = load(x, here, WIDTH), adjoint(form, edges, y, field, at)
                new = _primal_step(form, form.costs[field], old, slope, at - margin, count, tau)
                store(x, here, count, new)
                store(xbar, here, count, new + theta * (new - old))
                if record_moves:
                    store(dx, here, count, new - old)
        first, last = max(lead - margin, margin), min(lead - margin + CHUNK, end)
        for ball in form.balls:
            for at in range(first, last, WIDTH):
                factor = _dual_step(form, edges, ball, y, xbar, at, sigma, moved)
                for field in range(ball.first, ball.last):
                    here, new = field * size + at, factor * load(moved, field * WIDTH, WIDTH)
                    if record_moves:
                        store(dy, here, end - at, new - load(y, here, WIDTH))
                    store(y, here, end - at, new)
        if record_moves:
            add_sums(form, edges, dx, dy, first, last, tau, sigma, theta, sums)


@jit(**UNCOUNTED)
def anchored_sweep(
    form: Any, edges: Array, margin: int, moved: Array,
    x: Array, x0: Array, x_hat: Array, x_reflected: Array, y: Array, y0: Array, y_hat: Array, y_reflected: Array,
    tau: float, sigma: float, weight: float, is_last: bool,
) -> None:  # fmt: skip
    """Do one Halpern iteration. With `is_last`, also store the vectors that only restarts and measuring read."""
    size, end = form.size, form.size + margin
    for lead in range(margin, end + margin, CHUNK):
        for field in range(form.costs.size):
            for at in range(lead, min(lead + CHUNK, end), WIDTH):
                here, count = field * size + at, end - at
                old, slope = load(x, here, WIDTH), adjoint(form, edges, y, field, at)
                hat = _primal_step(form, form.costs[field], old, slope, at - margin, count, tau)
                reflected, anchor = hat + hat - old, load(x0, here, WIDTH)
                store(x, here, count, (reflected - anchor) * weight + anchor)
                store(x_reflected, here, count, reflected)
                if is_last:
                    store(x_hat, here, count, hat)
        for ball in form.balls:
            for at in range(max(lead - margin, margin), min(lead - margin + CHUNK, end), WIDTH):
                factor = _dual_step(form, edges, ball, y, x_reflected, at, sigma, moved)
                for field in range(ball.first, ball.last):
                    here, count, hat = field * size + at, end - at, factor * load(moved, field * WIDTH, WIDTH)
                    reflected, anchor = hat + hat - load(y, here, WIDTH), load(y0, here, WIDTH)
                    store(y, here, count, (reflected - anchor) * weight + anchor)
                    if is_last:
                        store(y_hat, here, count, hat)
                        store(y_reflected, here, count, reflected)
