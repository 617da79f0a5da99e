"""PDHG for a separable f plus total variation, in one pass over the rows.

Plane kind * channels + channel holds one kind of variable: x, then the parts of y. `changes` keeps the moves and then
the extrapolated x of the last two rows, for each iteration under way. It ends with a spare row and a row of zeros.
`steps` is tau, sigma, theta and the correction.
"""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.elements import clip, shrinkage
from ....runtime.jit import SUMS, jit
from ..rows import INNER, LARGEST, NO_SUMS, RESIDUALS, UNCOUNTED, add_to_sums, clear, data_row, row, set_largest
from .form import DUALISED, GENERAL, QUADRATIC

# The modes of a step: store no moves; store dx and dy; store dx and the unprojected y.
_PLAIN, _KEPT, _UNPROJECTED = range(3)


@jit(**INNER)
def _step(state: Array, rows: Any, changes: Array, form: Any, steps: Any, mode: int, variant: int) -> None:
    """Update x in row i and y in the row above. One loop does both, so that loads overlap with square roots.

    A row outside the image is replaced by one of the last rows of `changes`, and its step is zero.
    """
    real, channels, width, (i, c, top, now) = state.dtype.type, form.channels, form.width, rows
    here, at = (state, i) if i < len(state) else (changes, len(changes) - 2)
    upper, over = (state, i - 1) if i else (changes, len(changes) - 1)
    p1, p2, p3, bar, then = channels + c, 2 * channels + c, 3 * channels + c, form.kinds * channels + c, now ^ 1
    x, down, w = row(here, at, c, 0), row(here, at, p1, 0), row(here, at, p3 if variant == DUALISED else c, 0)
    across, before = row(here, at, p2, 0), row(here, at, p2, -1)
    down_above, across_above = row(upper, over, p1, 0), row(upper, over, p2, 0)
    xbar, xbar_above, xbar_after = row(changes, now, bar, 0), row(changes, then, bar, 0), row(changes, then, bar, 1)
    dx, dw = row(changes, now, c, 0), row(changes, now, p3, 0)
    d_down, d_across = row(changes, then, p1, 0), row(changes, then, p2, 0)

    f, term, zero = form.f, form.dualised, real(0)
    centre, linear = data_row(f.centre, c, top + i), data_row(f.linear, c, top + i)
    target, least, most = data_row(term.linear, c, top + i), real(term.lower), real(term.upper)
    shrink, lowest, highest = real(1 / (1 + steps[0] * f.quadratic)), real(f.lower), real(f.upper)
    left, right, radius, theta = real(steps[0] * f.left), real(steps[0] * f.right), real(form.radius), real(steps[2])
    tau, sigma = (real(steps[0]), real(steps[1])) if i < len(state) else (zero, zero)
    sigma_down, sigma_across = (sigma, real(steps[1])) if i else (zero, zero)

    for j in range(width):
        old, u, v = x[j], down_above[j], across_above[j]
        slope = (before[j] - across[j]) + (u - down[j])
        if variant == QUADRATIC:
            new = ((old - centre[j]) - tau * slope) * shrink + centre[j]
        elif variant == DUALISED:
            new = old - tau * (slope + w[j])
        else:
            offset = (old - centre[j]) - tau * (slope + linear[j])
            new = clip((offset - clip(offset, left, right)) * shrink + centre[j], lowest, highest)
        ahead = new + theta * (new - old)
        if variant == DUALISED:
            multiplier = clip(w[j] + sigma * (ahead - target[j]), least, most)
            if mode != _PLAIN:
                dw[j] = multiplier - w[j]
            w[j] = multiplier
        x[j], xbar[j] = new, ahead
        a, b = u + sigma_down * (ahead - xbar_above[j]), v + sigma_across * (xbar_after[j] - xbar_above[j])
        if mode != _UNPROJECTED:
            scale = shrinkage(a * a + b * b, radius, real(1))
            down_above[j], across_above[j] = a * scale, b * scale
            a, b = a * scale - u, b * scale - v
        if mode != _PLAIN:
            dx[j], d_down[j], d_across[j] = new - old, a, b
    xbar[width], dx[width], x[width] = xbar[width - 1], dx[width - 1], x[width - 1]


@jit(**INNER)
def _specialised_step(state: Array, rows: Any, changes: Array, form: Any, steps: Any, keep: bool) -> None:
    """Call `_step` with literals. Numba compiles it anew for each pair, and only then does it vectorise well."""
    if form.variant == DUALISED:
        if form.coupled:
            _step(state, rows, changes, form, steps, _UNPROJECTED, DUALISED)
        elif keep:
            _step(state, rows, changes, form, steps, _KEPT, DUALISED)
        else:
            _step(state, rows, changes, form, steps, _PLAIN, DUALISED)
    elif form.coupled:
        _step(state, rows, changes, form, steps, _UNPROJECTED, GENERAL)
    elif form.variant == QUADRATIC:
        if keep:
            _step(state, rows, changes, form, steps, _KEPT, QUADRATIC)
        else:
            _step(state, rows, changes, form, steps, _PLAIN, QUADRATIC)
    elif keep:
        _step(state, rows, changes, form, steps, _KEPT, GENERAL)
    else:
        _step(state, rows, changes, form, steps, _PLAIN, GENERAL)


@jit(**INNER)
def _project_together(state: Array, i: int, changes: Array, now: int, form: Any) -> None:
    """Project the y of all colours onto one ball. `changes` holds the unprojected y before, and dy afterwards."""
    real, width, scale = state.dtype.type, form.width, row(changes, len(changes) - 2, 0, 0)
    for j in range(width):
        scale[j] = 0
    for plane in range(form.channels, 3 * form.channels):
        v = row(changes, now, plane, 0)
        for j in range(width):
            scale[j] += v[j] * v[j]
    for j in range(width):
        scale[j] = shrinkage(scale[j], real(form.radius), real(1))
    for plane in range(form.channels, 3 * form.channels):
        y, v = row(state, i, plane, 0), row(changes, now, plane, 0)
        for j in range(width):
            new = v[j] * scale[j]
            v[j] = new - y[j]
            y[j] = new


@jit(**INNER)
def _correct(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any) -> None:
    """Store y as ybar, and add the correction of `generalized_pdhg`, a multiple of A dx, to y and dy."""
    channels, (i, now, then) = form.channels, rows
    weight = state.dtype.type(steps[3] * steps[1])
    for kind in range(1, form.kinds):
        plane = kind * channels + c
        y, dy = row(state, i, plane, 0), row(changes, now, plane, 0)
        ybar = row(state, i, plane + (form.kinds - 1) * channels, 0)
        ahead = row(changes, then if kind == 1 else now, c, 1 if kind == 2 else 0)
        behind = row(changes, len(changes) - 1 if kind == 3 else now, c, 0)
        for j in range(form.width):
            extra = weight * (ahead[j] - behind[j])
            ybar[j] = y[j]
            y[j] += extra
            dy[j] += extra


@jit(fastmath=SUMS, **INNER)
def _add_sums(changes: Array, rows: Any, above: int, c: int, form: Any, steps: Any, wanted: int, sums: Array) -> None:
    real, channels, (_, now, then) = changes.dtype.type, form.channels, rows
    dx, dx_below, dx_next = row(changes, now, c, 0), row(changes, then, c, 0), row(changes, now, c, 1)
    down, down_above = row(changes, now, channels + c, 0), row(changes, above, channels + c, 0)
    across, before = row(changes, now, 2 * channels + c, 0), row(changes, now, 2 * channels + c, -1)
    dw = row(changes, now, 3 * channels + c, 0) if form.kinds == 4 else row(changes, len(changes) - 1, 0, 0)
    per_tau, per_sigma, factor = real(1 / steps[0]), real(1 / steps[1]), real(steps[2] + steps[3])
    primal = dual = dx2 = dy2 = dy_Adx = Adx2 = real(0)
    for j in range(form.width):
        u, v = dx_below[j] - dx[j], dx_next[j] - dx[j]
        primal += abs(before[j] - across[j] + down_above[j] - down[j] + dw[j] - per_tau * dx[j])
        dual += abs(factor * u - per_sigma * down[j]) + abs(factor * v - per_sigma * across[j])
    for j in range(form.width if form.kinds == 4 else 0):
        dual += abs(factor * dx[j] - per_sigma * dw[j])
    for j in range(0 if wanted == RESIDUALS else form.width):
        u, v = dx_below[j] - dx[j], dx_next[j] - dx[j]
        dx2 += dx[j] * dx[j]
        dy2 += down[j] * down[j] + across[j] * across[j] + dw[j] * dw[j]
        dy_Adx += down[j] * u + across[j] * v + dw[j] * dx[j]
        Adx2 += u * u + v * v
    add_to_sums(sums, (primal, dual, dx2, dy2, dy_Adx, Adx2 + dx2 if form.kinds == 4 else Adx2))


@jit(**UNCOUNTED)
def sweep(state: Array, span: Any, changes: Array, form: Any, steps: Any, count: int, sums: int, table: Array) -> None:
    """Do `count` iterations, each a row behind the last. `span` is the band's top row and the range of its own."""
    height, channels, (top, first, last), corrected = len(state), form.channels, span, steps[3] != 0
    for front in range(height + count):
        for k in range(max(0, front - height), min(count, front + 1)):
            i, summed = front - k, sums != NO_SUMS and k == count - 1
            now = 2 * k + i % 2
            for c in range(channels):
                _specialised_step(state, (i, c, top, now), changes, form, steps, summed or corrected)
            if i == 0:
                continue
            rows = i - 1, now ^ 1, now if i < height else now ^ 1
            if form.coupled:
                _project_together(state, i - 1, changes, now ^ 1, form)
            for c in range(channels if corrected else 0):
                _correct(state, rows, c, changes, form, steps)
            if summed and first < top + i <= last:
                own = table[top + i - 1]
                clear(own)
                for c in range(channels):
                    _add_sums(changes, rows, now if i > 1 else len(changes) - 1, c, form, steps, sums, own)
                if sums == LARGEST:
                    set_largest(changes, now ^ 1, channels, form.kinds * channels, form.width, own)
