"""The compiled loops of `Separable`. A coefficient is a number or a vector, or None where its term is absent."""

from typing import Any

import numpy as np

from ..runtime.arrays import Array
from ..runtime.elements import clip, dot, entry, modulus
from ..runtime.jit import SUMS, jit


@jit
def separable_prox(
    v: Array, step: Any, out: Array,
    linear: Any, centre: Any, left: Any, right: Any, quadratic: Any, lower: Any, upper: Any,
) -> None:  # fmt: skip
    like = out.dtype.type(0).real
    for i in range(v.size):
        z, t = v[i], entry(step, i, like)
        if linear is not None:
            z -= entry(linear, i, like) * t
        if centre is not None:
            z -= entry(centre, i, like)
        if left is not None:
            slope = z / t
            z = (slope - clip(slope, entry(left, i, like), entry(right, i, like))) * t
        if quadratic is not None:
            z /= entry(quadratic, i, like) * t + entry(1, i, like)
        if centre is not None:
            z += entry(centre, i, like)
        if lower is not None:
            z = clip(z, entry(lower, i, like), entry(upper, i, like))
        out[i] = z


@jit(fastmath=SUMS)
def separable_value(x: Array, linear: Any, centre: Any, left: Any, right: Any, quadratic: Any) -> float:
    """Return the value. The slopes must be finite, and for a complex x equal but for their sign."""
    total = 0.0
    for i in range(x.size):
        offset = z = 1.0 * x[i]
        if linear is not None:
            total += dot(entry(linear, i, 0.0), z)
        if centre is not None:
            offset = z - entry(centre, i, 0.0)
        if quadratic is not None:
            total += entry(quadratic, i, 0.0) / 2 * dot(offset, offset)
        if left is not None:
            total += (entry(right, i, 0.0) if offset.real > 0 else -entry(left, i, 0.0)) * modulus(offset)
    return total


@jit(fastmath=SUMS)
def quadratic_conjugate(v: Array, linear: Any, centre: Any, quadratic: Any) -> float:
    """Return the conjugate's value, for a positive `quadratic` without kinks or bounds."""
    total = 0.0
    for i in range(v.size):
        excess = 1.0 * v[i]
        if linear is not None:
            excess -= entry(linear, i, 0.0)
        if centre is not None:
            total += dot(excess, entry(centre, i, 0.0))
        total += dot(excess, excess) * (0.5 / entry(quadratic, i, 0.0))
    return total


@jit(fastmath=SUMS)
def separable_conjugate(
    v: Array, linear: Any, centre: Any, left: Any, right: Any, quadratic: Any, lowest: Any, highest: Any
) -> float:
    """Return the conjugate's value at a real v, by way of the point that `Separable.maximiser` gives."""
    total = 0.0
    for i in range(v.size):
        slope, middle = v[i] - entry(linear, i, 0.0), entry(centre, i, 0.0)
        kink, curvature = clip(slope, entry(left, i, 0.0), entry(right, i, 0.0)), entry(quadratic, i, 0.0)
        low, high = entry(lowest, i, 0.0), entry(highest, i, 0.0)
        best = middle if slope == kink else clip(middle + (slope - kink) / curvature, low, high)
        best = clip(best if abs(best) < np.inf else middle, low, high)
        offset = best - middle
        side = entry(right, i, 0.0) if offset > 0 else entry(left, i, 0.0)
        total += slope * best - ((curvature / 2 * offset + side) * offset if offset else 0.0)
    return total
