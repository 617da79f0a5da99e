"""PDHG for a separable f plus total variation, in one pass over the rows.

Plane kind * channels + channel holds one kind of variable: x, then the parts of y. `changes` keeps the moves and then
the extrapolated x of the last two rows, for each iteration under way. It ends with a spare row and a row of zeros.
"""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.elements import clip, shrinkage
from ....runtime.jit import jit
from ..rows import COLUMNS, DX_MAX, DY_MAX, INNER, LARGEST, NO_SUMS, UNCOUNTED, given_row, largest, row
from .form import DUALISED, GENERAL, QUADRATIC
from .moves import add_sums, correct, project_together

# Whether the loop keeps the moves, and whether it also leaves y unprojected.
_PLAIN, _KEPT, _UNPROJECTED = range(3)


@jit(**INNER)
def _step(state: Array, rows: Any, changes: Array, form: Any, steps: Any, mode: int, variant: int) -> None:
    """Updates x in row i and y in the row above. In one loop, the loads overlap with the roots.

    Beyond the image, the last rows of `changes` stand in, with steps of zero.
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
    centre, linear = given_row(f.centre, c, top + i), given_row(f.linear, c, top + i)
    target, least, most = given_row(term.linear, c, top + i), real(term.lower), real(term.upper)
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
def _fixed_step(state: Array, rows: Any, changes: Array, form: Any, steps: Any, keep: bool) -> None:
    """Numba compiles `_step` anew for each pair of literals, and only then does its loop vectorise well."""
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


@jit(**UNCOUNTED)
def sweep(state: Array, span: Any, changes: Array, form: Any, steps: Any, count: int, sums: int, table: Array) -> None:
    """Each iteration follows one row behind the one before."""
    height, channels, (top, first, last), corrected = len(state), form.channels, span, steps[3] != 0
    for front in range(height + count):
        for k in range(max(0, front - height), min(count, front + 1)):
            i, summed = front - k, sums != NO_SUMS and k == count - 1
            now = 2 * k + i % 2
            for c in range(channels):
                _fixed_step(state, (i, c, top, now), changes, form, steps, summed or corrected)
            if i == 0:
                continue
            rows = i - 1, now ^ 1, now if i < height else now ^ 1
            if form.coupled:
                project_together(state, i - 1, changes, now ^ 1, form)
            for c in range(channels if corrected else 0):
                correct(state, rows, c, changes, form, steps)
            if summed and first < top + i <= last:
                own = table[top + i - 1]
                for column in range(COLUMNS):
                    own[column] = 0
                for c in range(channels):
                    add_sums(changes, rows, now if i > 1 else len(changes) - 1, c, form, steps, sums, own)
                if sums == LARGEST:
                    own[DX_MAX] = largest(changes, now ^ 1, 0, channels, form.width)
                    own[DY_MAX] = largest(changes, now ^ 1, channels, form.kinds * channels, form.width)
