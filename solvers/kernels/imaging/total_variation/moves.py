"""The passes over a row's moves that only some runs need: for colours, for a correction, and for the sums."""

from typing import Any

from ....runtime.arrays import Array
from ....runtime.elements import shrinkage
from ....runtime.jit import SUMS, jit
from ..rows import ADX2, DUAL, DX2, DY2, DY_ADX, INNER, PRIMAL, RESIDUALS, row


@jit(**INNER)
def project_together(state: Array, i: int, changes: Array, now: int, form: Any) -> None:
    """Projects the y of all colours onto one ball. `changes` holds the unprojected values, and then the moves."""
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
def correct(state: Array, rows: Any, c: int, changes: Array, form: Any, steps: Any) -> None:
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
def add_sums(changes: Array, rows: Any, above: int, c: int, form: Any, steps: Any, wanted: int, sums: Array) -> None:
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
    sums[PRIMAL] += primal
    sums[DUAL] += dual
    if wanted == RESIDUALS:
        return
    for j in range(form.width):
        u, v = dx_below[j] - dx[j], dx_next[j] - dx[j]
        dx2 += dx[j] * dx[j]
        dy2 += down[j] * down[j] + across[j] * across[j] + dw[j] * dw[j]
        dy_Adx += down[j] * u + across[j] * v + dw[j] * dx[j]
        Adx2 += u * u + v * v
    sums[DX2] += dx2
    sums[DY2] += dy2
    sums[DY_ADX] += dy_Adx
    sums[ADX2] += Adx2 + dx2 if form.kinds == 4 else Adx2
