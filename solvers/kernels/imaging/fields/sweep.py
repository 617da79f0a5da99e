"""One iteration in one pass over memory. A stretch of each field stays in the cache for all of its loops.

The dual step lags behind the primal one by the margin, which covers the longest stride, so it reads the new x and the
primal step the old y. Indices are unsigned, which spares the test for negative ones.
"""

from typing import Any

import numpy as np

from ....arrays import Array
from ....elements import INLINED, clip, shrinkage
from ....jit import SUMS, jit

SUMMED = "primal_residual", "dx2", "dual_residual", "dy2", "dy_Adx", "Adx2", "dx_max", "dy_max"
"""The scalars of a `Move`; the last two are left to the caller."""
STRETCH = 512
_FUSED = frozenset({"contract"})
u = np.uint64


@jit(**INLINED)
def _copy(out: Array, at: int, v: Array, start: int, count: int) -> None:
    for j in range(u(count)):
        out[u(at) + j] = v[u(start) + j]


@jit(fastmath=_FUSED, **INLINED)
def _add_product(
    out: Array, at: int, count: int, field: int, factor: float, is_adjoint: bool,
    v: Array, first: int, edges: Array, terms: Array, size: int,
) -> None:  # fmt: skip
    """Add `factor` times a stretch of one field of Av or A'v. `first` counts the margin of v and of the edges."""
    o, e = u(at), u(first)
    for term in terms:
        if (term.x if is_adjoint else term.y) != field:
            continue
        here, weight = u((term.y if is_adjoint else term.x) * size + first), factor * term.weight
        stride, bit = u(term.stride), np.uint8(term.bit)
        if not stride:
            for j in range(u(count)):
                out[o + j] += weight * v[here + j]
        elif is_adjoint:
            for j in range(u(count)):
                before, own = v[here - stride + j], v[here + j]
                before, own = 0.0 if edges[e - stride + j] & bit else before, 0.0 if edges[e + j] & bit else own
                out[o + j] += weight * (before - own)
        else:
            for j in range(u(count)):
                difference = v[here + stride + j] - v[here + j]
                out[o + j] += weight * (0.0 if edges[e + j] & bit else difference)


@jit(fastmath=_FUSED, **INLINED)
def _primal_step(
    form: Any, margin: int, edges: Array, row: Array, zeros: Array,
    x: Array, xbar: Array, y: Array, field: int, lead: int, count: int, tau: float, theta: float,
) -> None:  # fmt: skip
    """`row` is left with the change of x."""
    cost, at = form.costs[field], u(field * form.size + lead)
    _copy(row, 0, zeros if cost.linear < 0 else form.slopes, 0 if cost.linear < 0 else cost.linear + lead, count)
    _add_product(row, 0, count, field, 1.0, True, y, margin + lead, edges, form.terms, form.size)
    centres, start = zeros if cost.centre < 0 else form.centres, u(0 if cost.centre < 0 else cost.centre + lead)
    left, right, lower, upper = tau * cost.left, tau * cost.right, cost.lower, cost.upper
    damping, padded = 1 / (1 + tau * cost.quadratic), at + u(margin)
    for j in range(u(count)):
        old, centre = x[at + j], centres[start + j]
        z = old - tau * row[j] - centre
        new = clip((z - clip(z, left, right)) * damping + centre, lower, upper)
        x[at + j], xbar[padded + j], row[j] = new, new + theta * (new - old), new - old


@jit(fastmath=_FUSED, **INLINED)
def _dual_step(
    form: Any, edges: Array, row: Array, y: Array, xbar: Array, ball: Any, first: int, count: int, sigma: float
) -> None:
    """Of the fields of one ball, in place."""
    damping, size = 1 / (1 + sigma * ball.curvature), form.size
    radius, end = ball.radius / damping, ball.last - 1
    for field in range(ball.first, ball.last):
        _add_product(y, field * size + first, count, field, sigma, False, xbar, first, edges, form.terms, size)
    for j in range(u(count)):
        row[j] = 0.0
    for field in range(ball.first, end):
        at = u(field * size + first)
        for j in range(u(count)):
            row[j] += y[at + j] * y[at + j]
    at = u(end * size + first)
    for j in range(u(count)):
        own = y[at + j]
        row[j] = factor = damping * shrinkage(row[j] + own * own, radius, 1.0)
        y[at + j] = own * factor
    for field in range(ball.first, end):
        at = u(field * size + first)
        for j in range(u(count)):
            y[at + j] *= row[j]


@jit(fastmath=SUMS)
def _sums(change: Array, at: int, pull: Array, count: int, coupling: float, step: float) -> tuple[float, ...]:
    """The residual's 1-norm, and the three inner products of a change and the other side's product."""
    residual = own = cross = other = 0.0
    rate = 1 / step
    for j in range(u(count)):
        d = change[u(at) + j]
        residual += abs(coupling * pull[j] - rate * d)
        own += d * d
        cross += d * pull[j]
        other += pull[j] * pull[j]
    return residual, own, cross, other


@jit(fastmath=_FUSED)
def sweep(
    form: Any, margin: int, edges: Array, row: Array, zeros: Array,
    x: Array, y: Array, xbar: Array, dx: Array, dy: Array,
    tau: float, sigma: float, theta: float, watches: bool, sums: Array,
) -> None:  # fmt: skip
    """Of PDHG. All vectors but x have margins."""
    size, terms, fields = form.size, form.terms, form.balls[-1].last
    sums[:] = np.nan
    if watches:
        sums[:6] = 0.0
    for lead in range(0, size + margin, STRETCH):
        count = min(STRETCH, size - lead)
        for field in range(form.costs.size if count > 0 else 0):
            _primal_step(form, margin, edges, row, zeros, x, xbar, y, field, lead, count, tau, theta)
            if watches:
                _copy(dx, margin + field * size + lead, row, 0, count)
        if lead < margin:
            continue

        count = min(STRETCH, size + margin - lead)
        for field in range(fields if watches else 0):
            _copy(dy, field * size + lead, y, field * size + lead, count)
        for ball in form.balls:
            _dual_step(form, edges, row, y, xbar, ball, lead, count, sigma)
        if not watches:
            continue

        for field in range(fields):
            at = field * size + lead
            for j in range(u(count)):
                dy[u(at) + j], row[j] = y[u(at) + j] - dy[u(at) + j], 0.0
            _add_product(row, 0, count, field, 1.0, False, dx, lead, edges, terms, size)
            for k, total in enumerate(_sums(dy, at, row, count, theta, sigma)):
                sums[2 + k] += total
        for field in range(form.costs.size):
            _copy(row, 0, zeros, 0, count)
            _add_product(row, 0, count, field, 1.0, True, dy, lead, edges, terms, size)
            residual, square, _, _ = _sums(dx, field * size + lead, row, count, 1.0, tau)
            sums[0] += residual
            sums[1] += square


@jit(fastmath=_FUSED)
def anchored_sweep(
    form: Any, margin: int, edges: Array, row: Array, zeros: Array,
    x: Array, x0: Array, x_hat: Array, x_reflected: Array, y: Array, y0: Array, y_hat: Array, y_reflected: Array,
    old: Array, tau: float, sigma: float, weight: float, is_last: bool,
) -> None:  # fmt: skip
    """Of Halpern's method. `x_reflected` and y have margins. What only its tests read is written by the last one."""
    size = form.size
    for lead in range(0, size + margin, STRETCH):
        count = min(STRETCH, size - lead)
        for field in range(form.costs.size if count > 0 else 0):
            _primal_step(form, margin, edges, row, zeros, x, x_reflected, y, field, lead, count, tau, 1.0)
            at, padded = u(field * size + lead), u(field * size + lead + margin)
            if is_last:
                _copy(x_hat, at, x, at, count)
            for j in range(u(count)):
                x[at + j] = (x_reflected[padded + j] - x0[at + j]) * weight + x0[at + j]
        if lead < margin:
            continue

        count = min(STRETCH, size + margin - lead)
        for ball in form.balls:
            for field in range(ball.first, ball.last):
                _copy(old, field * STRETCH, y, field * size + lead, count)
            _dual_step(form, edges, row, y, x_reflected, ball, lead, count, sigma)
            for field in range(ball.first, ball.last):
                at, padded, kept = u(field * size + lead - margin), u(field * size + lead), u(field * STRETCH)
                if is_last:
                    for j in range(u(count)):
                        y_hat[at + j], y_reflected[at + j] = y[padded + j], 2 * y[padded + j] - old[kept + j]
                for j in range(u(count)):
                    y[padded + j] = (2 * y[padded + j] - old[kept + j] - y0[at + j]) * weight + y0[at + j]
