"""The compiled loops of PDHG, for a sparse A and separable f and g.

A function comes as a table with a row for each coefficient. The primal vectors are the rows of one array, and so are
the dual ones, because each argument adds to the cost of a call, which an adaptive policy pays at every iteration.
"""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.elements import entry
from ...runtime.jit import SUMS, jit
from ...runtime.vectors.loops import largest_change
from .sliced import multiply


@jit(_nrt=False)
def prox_in_place(table: Array, first: int, v: Array, steps: Any) -> None:
    """Apply the prox to the coordinates from `first` on, with one step or with a step for each.

    A table of three rows is a box with a linear term. One of five rows has only the slopes `left` and `right`.
    """
    linear, lower, upper = table[0][first:], table[1][first:], table[2][first:]
    # With the choice inside one loop, the compiler reads the missing rows under a mask, which can be very slow.
    if len(table) == 3:
        for i in range(v.size):
            v[i] = min(max(v[i] - entry(steps, i, 0.0) * linear[i], lower[i]), upper[i])
        return
    left, right = table[3][first:], table[4][first:]
    if len(table) == 5:
        for i in range(v.size):
            step = entry(steps, i, 0.0)
            v[i] -= min(max(v[i], step * left[i]), step * right[i])
        return
    centre, quadratic = table[5][first:], table[6][first:]
    for i in range(v.size):
        step = entry(steps, i, 0.0)
        offset = v[i] - step * linear[i] - centre[i]
        offset -= min(max(offset, step * left[i]), step * right[i])
        v[i] = min(max(offset / (1 + step * quadratic[i]) + centre[i], lower[i]), upper[i])


@jit
def pdhg(
    A: Array, A_values: Array, AT: Array, AT_values: Array, f: Array, g: Array, primal: Array, dual: Array,
    tau: float, sigma: float, theta: float, correction: float, averaged: bool, count: int,
) -> None:  # fmt: skip
    """Do `count` iterations.

    `primal` holds x, A'y, their old values, and the sum of x. `dual` holds y, Ax, their old values, the sum of ybar,
    ybar, and scratch space.
    """
    x, ATy, sum_x = primal[0], primal[1], primal[4]
    y, Ax, sum_y, ybar, new_Ax = dual[0], dual[1], dual[4], dual[5], dual[6]
    for iteration in range(count):
        if iteration == count - 1:
            _keep_old(primal)
            _keep_old(dual)
        for j in range(x.size):
            x[j] -= tau * ATy[j]
        prox_in_place(f, np.int64(0), x, tau)
        multiply(A, A_values, x, new_Ax)
        for i in range(y.size):
            ybar[i] = y[i] + sigma * (new_Ax[i] + theta * (new_Ax[i] - Ax[i]))
        prox_in_place(g, np.int64(0), ybar, sigma)
        for i in range(y.size):
            y[i] = ybar[i] + correction * sigma * (new_Ax[i] - Ax[i])
            Ax[i] = new_Ax[i]
        multiply(AT, AT_values, y, ATy)
        if averaged:
            for j in range(x.size):
                sum_x[j] += x[j]
            for i in range(y.size):
                sum_y[i] += ybar[i]


@jit
def _keep_old(side: Array) -> None:
    for row in range(2):
        new, old = side[row], side[row + 2]
        for i in range(new.size):
            old[i] = new[i]


@jit(fastmath=SUMS)
def pdhg_move(primal: Array, dual: Array, tau: float, sigma: float, coupling: float, largest: bool) -> Any:
    """Return the fields of a `Move`, in their order. `coupling` is theta plus the correction."""
    primal_residual = dual_residual = dx2 = dy2 = dy_Adx = Adx2 = 0.0
    primal_rate, dual_rate = 1 / tau, 1 / sigma
    for j in range(primal.shape[1]):
        dx = primal[0, j] - primal[2, j]
        primal_residual += abs(primal[1, j] - primal[3, j] - primal_rate * dx)
        dx2 += dx * dx
    for i in range(dual.shape[1]):
        dy, Adx = dual[0, i] - dual[2, i], dual[1, i] - dual[3, i]
        dual_residual += abs(coupling * Adx - dual_rate * dy)
        dy2 += dy * dy
        dy_Adx += dy * Adx
        Adx2 += Adx * Adx
    dx_max = dy_max = np.nan
    if largest:
        dx_max, dy_max = largest_change(primal[0], primal[2]), largest_change(dual[0], dual[2])
    return primal_residual, dual_residual, dx2, dy2, dy_Adx, Adx2, dx_max, dy_max
