"""The point at which the accelerated methods take the gradient, and the local smoothness that they find there."""

import math
from typing import NamedTuple

from ...functions import Smooth
from ...runtime.arrays import Array, inner


class Sample(NamedTuple):
    """h at z. `smoothness` is the estimate H of the gradient's Lipschitz constant on the way to z."""

    z: Array
    value: float
    gradient: Array
    smoothness: float = 0.0


def first_sample(h: Smooth, start: Sample, z: Array) -> Sample:
    value, gradient = h.value_and_gradient(z)
    dz, dg = z - start.z, gradient - start.gradient
    length = inner(dz, dz)
    return Sample(z, value, gradient, math.sqrt(inner(dg, dg) / length) if length else 0.0)


def next_sample(h: Smooth, last: Sample, x: Array, share: float, noise: float) -> Sample:
    """Move this share of the way to x. Differences below the relative size `noise` are taken for rounding."""
    dz = x - last.z
    dz *= share
    z = last.z + dz
    value, gradient = h.value_and_gradient(z)
    dg = gradient - last.gradient
    bend = 2 * (last.value - value + inner(gradient, dz))
    # The printed quotient cancels near a solution, and then yields negative steps.
    if not bend > noise * (abs(value) + abs(last.value)):
        bend = inner(dg, dz)
        if not (bend > 0 and inner(dz, dz) > noise * noise * inner(z, z)):
            return Sample(z, value, gradient, last.smoothness)
    return Sample(z, value, gradient, inner(dg, dg) / bend)
