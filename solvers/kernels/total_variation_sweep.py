"""PDHG for a separable f plus total variation, in one pass over the rows.

Plane kind * channels + channel holds one kind of variable: x, then the parts of y. `changes` keeps the moves of the
last two rows, for each iteration under way, and its last row stays zero.
"""

from typing import Any

import numpy as np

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
    PRIMAL,
    SUMS_AND_LARGEST,
    UNCOUNTED,
    clip,
    given_row,
    largest,
    row,
)


@jit(**INNER)
def _primal(state: Array, i: int, c: int, changes: Array, now: int, top: int, form: Any, tau: float) -> None:
    real, channels, width, zero = state.dtype.type, form.channels, form.width, len(changes) - 1
    x, dx = row(state, i, c, 0), row(changes, now, c, 0)
    down = row(state, i, channels + c, 0)
    above = row(state, i - 1, channels + c, 0) if i else row(changes, zero, 0, 0)
    across, before = row(state, i, 2 * channels + c, 0), row(state, i, 2 * channels + c, -1)
    w = row(state, i, 3 * channels + c, 0) if form.kinds == 4 else row(changes, zero, 0, 0)
    f = form.f
    centre, linear = given_row(f.centre, c, top + i), given_row(f.linear, c, top + i)
    step, shrink = real(tau), real(1 / (1 + tau * f.quadratic))
    left, right, lower, upper = real(tau * f.left), real(tau * f.right), real(f.lower), real(f.upper)
    for j in range(width):
        slope = (before[j] - across[j]) + (above[j] - down[j]) + (w[j] + linear[j])
        offset = (x[j] - centre[j]) - step * slope
        new = clip((offset - clip(offset, left, right)) * shrink + centre[j], lower, upper)
        dx[j] = new - x[j]
        x[j] = new
    x[width], dx[width] = x[width - 1], dx[width - 1]


@jit(**INNER)
def _dual(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any) -> None:
    """The ascent in the two components of one channel; projected at once unless the channels share a length."""
    real, channels, (i, below, now, then) = state.dtype.type, form.channels, rows
    x, x_below, x_next = row(state, i, c, 0), row(state, below, c, 0), row(state, i, c, 1)
    dx, dx_below, dx_next = row(changes, now, c, 0), row(changes, then, c, 0), row(changes, now, c, 1)
    down, across = row(state, i, channels + c, 0), row(state, i, 2 * channels + c, 0)
    d_down, d_across = row(changes, now, channels + c, 0), row(changes, now, 2 * channels + c, 0)
    sigma, theta, radius = real(steps[1]), real(steps[2]), real(form.radius)
    for j in range(form.width):
        u = down[j] + sigma * ((x_below[j] - x[j]) + theta * (dx_below[j] - dx[j]))
        v = across[j] + sigma * ((x_next[j] - x[j]) + theta * (dx_next[j] - dx[j]))
        if form.coupled:
            d_down[j], d_across[j] = u, v
        else:
            length = np.sqrt(u * u + v * v)
            scale = radius / (radius if length < radius else length)
            u, v = u * scale, v * scale
            d_down[j], d_across[j] = u - down[j], v - across[j]
            down[j], across[j] = u, v


@jit(**INNER)
def _project_together(state: Array, i: int, changes: Array, now: int, form: Any) -> None:
    """Finishes `_dual` for colours, whose unprojected values it left in `changes`."""
    radius, width, scale = state.dtype.type(form.radius), form.width, row(changes, len(changes) - 2, 0, 0)
    for j in range(width):
        scale[j] = 0
    for plane in range(form.channels, 3 * form.channels):
        v = row(changes, now, plane, 0)
        for j in range(width):
            scale[j] += v[j] * v[j]
    for j in range(width):
        length = np.sqrt(scale[j])
        scale[j] = radius / (radius if length < radius else length)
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
    x, dx = row(state, i, c, 0), row(changes, now, c, 0)
    w, dw, target = row(state, i, plane, 0), row(changes, now, plane, 0), given_row(term.linear, c, top + i)
    sigma, theta, lower, upper = real(steps[1]), real(steps[2]), real(term.lower), real(term.upper)
    for j in range(form.width):
        new = clip(w[j] + sigma * ((x[j] - target[j]) + theta * dx[j]), lower, upper)
        dw[j] = new - w[j]
        w[j] = new


@jit(**INNER)
def _correct(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any) -> None:
    """Keeps y as ybar, and adds the multiple of A dx."""
    channels, (i, _, now, then) = form.channels, rows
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
    real, channels, (_, _, now, then) = changes.dtype.type, form.channels, rows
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
            i = front - k
            if i < height:
                for c in range(channels):
                    _primal(state, i, c, changes, 2 * k + i % 2, top, form, steps[0])
            if i == 0:
                continue
            i -= 1
            below, now = min(i + 1, height - 1), 2 * k + i % 2
            rows = i, below, now, 2 * k + below % 2
            for c in range(channels):
                _dual(state, rows, c, changes, form, steps)
                if form.kinds == 4:
                    _multiplier(state, i, c, changes, now, top, form, steps)
            if form.coupled:
                _project_together(state, i, changes, now, form)
            if steps[3] != 0:
                for c in range(channels):
                    _correct(state, rows, c, changes, form, steps)
            if sums and k == count - 1 and first <= top + i < last:
                own = table[top + i]
                for column in range(COLUMNS):
                    own[column] = 0
                for c in range(channels):
                    _add_sums(changes, rows, now ^ 1 if i else len(changes) - 1, c, form, steps, own)
                if sums == SUMS_AND_LARGEST:
                    own[DX_MAX] = largest(changes, now, 0, channels, form.width)
                    own[DY_MAX] = largest(changes, now, channels, form.kinds * channels, form.width)
