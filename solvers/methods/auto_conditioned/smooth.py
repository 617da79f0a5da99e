"""The gradient of h at the point z of the accelerated methods, and their local estimate of its smoothness."""

import math
from typing import NamedTuple

from ...functions import Smooth
from ...runtime.arrays import Array, inner


class Sample(NamedTuple):
    """The value and gradient of h at z, and the estimate H of the gradient's Lipschitz constant on the way to z."""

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
    """Move z this share of the way to x, and sample h there. Relative differences below `noise` are rounding."""
    dz = x - last.z
    dz *= share
    z = last.z + dz
    value, gradient = h.value_and_gradient(z)
    dg = gradient - last.gradient
    curvature = 2 * (last.value - value + inner(gradient, dz))
    # The paper's quotient (4.8) cancels near a solution, and then yields negative steps.
    if not curvature > noise * (abs(value) + abs(last.value)):
        curvature = inner(dg, dz)
        if not (curvature > 0 and inner(dz, dz) > noise * noise * inner(z, z)):
            return Sample(z, value, gradient, last.smoothness)
    return Sample(z, value, gradient, inner(dg, dg) / curvature)
