"""PDHG for a separable f plus total variation, in one pass over the rows.

Plane kind * channels + channel holds one kind of variable: x, then the parts of y. `changes` keeps the moves and
then the extrapolated x of the last two rows, for each iteration under way. Its last row stays zero.
"""

from typing import Any

from ..arrays import Array
from .jit import SUMS, jit
from .rows import (
    ADX2,
    COLUMNS,
    DUAL,
    DX2,
    DX_MAX,
    DY2,
    DY_ADX,
    DY_MAX,
    INNER,
    NO_SUMS,
    PRIMAL,
    SUMS_AND_LARGEST,
    UNCOUNTED,
    clip,
    given_row,
    largest,
    row,
    shrinkage,
)


@jit(**INNER)
def _primal(
    state: Array, i: int, c: int, changes: Array, now: int, top: int, form: Any, steps: Any, keep: bool
) -> None:
    """`keep` asks for the moves as well. LLVM makes a loop of its own for each setting of such a flag."""
    real, channels, width, zero = state.dtype.type, form.channels, form.width, len(changes) - 1
    x, dx, xbar = row(state, i, c, 0), row(changes, now, c, 0), row(changes, now, form.kinds * channels + c, 0)
    down = row(state, i, channels + c, 0)
    above = row(state, i - 1, channels + c, 0) if i else row(changes, zero, 0, 0)
    across, before = row(state, i, 2 * channels + c, 0), row(state, i, 2 * channels + c, -1)
    w = row(state, i, 3 * channels + c, 0) if form.kinds == 4 else row(changes, zero, 0, 0)
    f, tau, theta = form.f, real(steps[0]), real(steps[2])
    centre, linear = given_row(f.centre, c, top + i), given_row(f.linear, c, top + i)
    shrink, lower, upper = real(1 / (1 + steps[0] * f.quadratic)), real(f.lower), real(f.upper)
    left, right = real(steps[0] * f.left), real(steps[0] * f.right)
    for j in range(width):
        slope = (before[j] - across[j]) + (above[j] - down[j])
        if form.only_quadratic:
            new = ((x[j] - centre[j]) - tau * slope) * shrink + centre[j]
        else:
            offset = (x[j] - centre[j]) - tau * (slope + (w[j] + linear[j]))
            new = clip((offset - clip(offset, left, right)) * shrink + centre[j], lower, upper)
        change = new - x[j]
        x[j], xbar[j] = new, new + theta * change
        if keep:
            dx[j] = change
    xbar[width], dx[width], x[width] = xbar[width - 1], dx[width - 1], x[width - 1]


@jit(**INNER)
def _dual(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any, keep: bool) -> None:
    """The ascent in the two components of one channel; projected at once unless the channels share a length."""
    real, channels, (i, now, then) = state.dtype.type, form.channels, rows
    plane = form.kinds * channels + c
    xbar, below, following = row(changes, now, plane, 0), row(changes, then, plane, 0), row(changes, now, plane, 1)
    down, across = row(state, i, channels + c, 0), row(state, i, 2 * channels + c, 0)
    d_down, d_across = row(changes, now, channels + c, 0), row(changes, now, 2 * channels + c, 0)
    sigma, radius = real(steps[1]), real(form.radius)
    for j in range(form.width):
        u, v = down[j] + sigma * (below[j] - xbar[j]), across[j] + sigma * (following[j] - xbar[j])
        if form.coupled:
            d_down[j], d_across[j] = u, v
        else:
            scale = shrinkage(u * u + v * v, radius, real(1))
            u, v = u * scale, v * scale
            if keep:
                d_down[j], d_across[j] = u - down[j], v - across[j]
            down[j], across[j] = u, v


@jit(**INNER)
def _project_together(state: Array, i: int, changes: Array, now: int, form: Any) -> None:
    """Finishes `_dual` for colours, whose unprojected values it left in `changes`."""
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
def _multiplier(state: Array, i: int, c: int, changes: Array, now: int, top: int, form: Any, steps: Any) -> None:
    """The ascent in the multiplier of a dualised data term."""
    real, plane, term = state.dtype.type, 3 * form.channels + c, form.dualised
    xbar, target = row(changes, now, plane + form.channels, 0), given_row(term.linear, c, top + i)
    w, dw = row(state, i, plane, 0), row(changes, now, plane, 0)
    sigma, lower, upper = real(steps[1]), real(term.lower), real(term.upper)
    for j in range(form.width):
        new = clip(w[j] + sigma * (xbar[j] - target[j]), lower, upper)
        dw[j] = new - w[j]
        w[j] = new


@jit(**INNER)
def _correct(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any) -> None:
    """Keeps y as ybar, and adds the multiple of A dx."""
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
def _add_sums(changes: Array, rows: Any, above: int, c: int, form: Any, steps: Any, sums: Array) -> None:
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
        dx2 += dx[j] * dx[j]
        dy2 += down[j] * down[j] + across[j] * across[j]
        dy_Adx += down[j] * u + across[j] * v
        Adx2 += u * u + v * v
    if form.kinds == 4:
        for j in range(form.width):
            dual += abs(factor * dx[j] - per_sigma * dw[j])
            dy2 += dw[j] * dw[j]
            dy_Adx += dw[j] * dx[j]
        Adx2 += dx2
    sums[PRIMAL] += primal
    sums[DUAL] += dual
    sums[DX2] += dx2
    sums[DY2] += dy2
    sums[DY_ADX] += dy_Adx
    sums[ADX2] += Adx2


@jit(**UNCOUNTED)
def sweep(state: Array, span: Any, changes: Array, form: Any, steps: Any, count: int, sums: int, table: Array) -> None:
    """Each iteration updates x in a row, then y in the row above; the next iteration follows one row behind."""
    height, channels, (top, first, last) = len(state), form.channels, span
    for front in range(height + count):
        for k in range(max(0, front - height), min(count, front + 1)):
            i, summed = front - k, sums != NO_SUMS and k == count - 1
            keep = summed or steps[3] != 0
            if i < height:
                for c in range(channels):
                    _primal(state, i, c, changes, 2 * k + i % 2, top, form, steps, keep)
            if i == 0:
                continue
            i -= 1
            now = 2 * k + i % 2
            rows = i, now, now ^ 1 if i + 1 < height else now
            for c in range(channels):
                _dual(state, rows, c, changes, form, steps, keep)
                if form.kinds == 4:
                    _multiplier(state, i, c, changes, now, top, form, steps)
            if form.coupled:
                _project_together(state, i, changes, now, form)
            if steps[3] != 0:
                for c in range(channels):
                    _correct(state, rows, c, changes, form, steps)
            if summed and first <= top + i < last:
                own = table[top + i]
                for column in range(COLUMNS):
                    own[column] = 0
                for c in range(channels):
                    _add_sums(changes, rows, now ^ 1 if i else len(changes) - 1, c, form, steps, own)
                if sums == SUMS_AND_LARGEST:
                    own[DX_MAX] = largest(changes, now, 0, channels, form.width)
                    own[DY_MAX] = largest(changes, now, channels, form.kinds * channels, form.width)
