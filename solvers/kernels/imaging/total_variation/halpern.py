"""Halpern's iteration for a separable f plus total variation, in one pass over the rows.

Each side is seen as (the method's vectors, image rows, width), with the planes of a vector one below the other.
"""

from typing import Any

import numpy as np

from ....arrays import Array
from ....jit import jit
from ....methods.anchored.halpern import ANCHOR, CURRENT, HAT, REFLECTED, SCRATCH, Halpern
from .form import Form


class TotalVariationHalpern(Halpern):
    """Only the passes over the vectors differ; the restarts are the method's own."""

    unsaved = ("form",)

    def __init__(self, method: Halpern, form: Form) -> None:
        super().__init__(**vars(method))
        self.form = form

    def _iterate(self, count: int) -> None:
        primal, dual = (side.reshape(len(side), -1, self.form.width) for side in (self.primal, self.dual))
        _sweeps(primal, dual, self.form, self.tau, self.sigma, self.age, count)
        self.context.matvecs += 2 * count


@jit
def _sweeps(primal: Array, dual: Array, form: Any, tau: float, sigma: float, age: int, count: int) -> None:
    rows, real = primal.shape[1], primal.dtype.type
    for k in range(age, age + count):
        weight = real((k + 1) / (k + 2))
        # Only the last PDHG point and its reflection are wanted. Until then two rows, which stay in cache, will do.
        mask = -1 if k == age + count - 1 else 1
        for i in range(rows + 1):
            if i < rows:
                _primal_step(primal, dual, form, real(tau), i, i & mask)
                _reflect_and_anchor(primal, i, i & mask, weight)
            if i > 0:
                here = (i - 1) & mask
                # The difference down is zero in the last row of a channel.
                _dual_step(primal, dual, form, real(sigma), i - 1, here, i & mask if i % form.height else here)
                for plane in range(0, dual.shape[1], rows):
                    _reflect_and_anchor(dual, plane + i - 1, plane + here, weight)


@jit
def _given(data: Array, i: int, height: int) -> Array:
    return data[i // height, min(i % height, data.shape[1] - 1)]


@jit
def _primal_step(primal: Array, dual: Array, form: Any, tau: Any, i: int, out: int) -> None:
    rows, width, real, f = primal.shape[1], primal.shape[2], primal.dtype.type, form.f
    x, x_hat, slope = primal[CURRENT, i], primal[HAT, out], primal[SCRATCH, 0]
    # y is zero at the far edges, so the last row stands in for the one above the first.
    down, above, across = dual[CURRENT, i], dual[CURRENT, (i - 1) % rows], dual[CURRENT, rows + i]
    slope[0] = -across[0] - down[0] + above[0]
    for j in range(width - 1):
        slope[j + 1] = across[j] - across[j + 1] - down[j + 1] + above[j + 1]
    if form.kinds == 4:
        multiplier = dual[CURRENT, 2 * rows + i]
        for j in range(width):
            slope[j] += multiplier[j]
    centre, linear = _given(f.centre, i, form.height), _given(f.linear, i, form.height)
    shrink, left, right = real(1 / (1 + tau * f.quadratic)), real(tau * f.left), real(tau * f.right)
    lower, upper = real(f.lower), real(f.upper)
    for j in range(width):
        offset = x[j] - tau * (slope[j] + linear[j]) - centre[j]
        x_hat[j] = min(max((offset - min(max(offset, left), right)) * shrink + centre[j], lower), upper)


@jit
def _dual_step(primal: Array, dual: Array, form: Any, sigma: Any, i: int, here: int, below: int) -> None:
    rows, width, real = primal.shape[1], primal.shape[2], primal.dtype.type
    x, x_below = primal[REFLECTED, here], primal[REFLECTED, below]
    down, down_hat, across, across_hat = (
        dual[CURRENT, i],
        dual[HAT, here],
        dual[CURRENT, rows + i],
        dual[HAT, rows + here],
    )
    across_hat[width - 1] = 0
    for j in range(width - 1):
        across_hat[j] = across[j] + sigma * (x[j + 1] - x[j])
    radius = real(form.radius)
    for j in range(width):
        a, b = down[j] + sigma * (x_below[j] - x[j]), across_hat[j]
        scale = radius / max(np.sqrt(a * a + b * b), radius)
        down_hat[j], across_hat[j] = a * scale, b * scale
    if form.kinds == 4:
        multiplier, multiplier_hat, term = dual[CURRENT, 2 * rows + i], dual[HAT, 2 * rows + here], form.dualised
        target, lower, upper = _given(term.linear, i, form.height), real(term.lower), real(term.upper)
        for j in range(width):
            multiplier_hat[j] = min(max(multiplier[j] + sigma * (x[j] - target[j]), lower), upper)


@jit
def _reflect_and_anchor(side: Array, i: int, out: int, weight: Any) -> None:
    z, anchor, hat, reflected = side[CURRENT, i], side[ANCHOR, i], side[HAT, out], side[REFLECTED, out]
    for j in range(z.size):
        reflected[j] = mirrored = hat[j] + hat[j] - z[j]
        z[j] = anchor[j] + weight * (mirrored - anchor[j])
