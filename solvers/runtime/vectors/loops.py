"""The compiled forms of the vector updates, and of the sums that measure an iteration's move.

A loop that writes to one of its inputs takes it once: given the same array twice, it would not run vectorised.
"""

import numpy as np

from ..arrays import Array
from ..elements import dot, modulus
from ..jit import SUMS, jit


@jit
def moved(out: Array, base: Array, direction: Array, step: float) -> None:
    factor = out.dtype.type(step)
    for i in range(out.size):
        out[i] = direction[i] * factor + base[i]


@jit
def shifted(out: Array, base: Array, new: Array, old: Array, step: float) -> None:
    factor = out.dtype.type(step)
    for i in range(out.size):
        out[i] = (new[i] - old[i]) * factor + base[i]


@jit
def extrapolated(out: Array, base: Array, new: Array, old: Array, step: float, theta: float) -> None:
    factor, extrapolation = out.dtype.type(step), out.dtype.type(theta)
    for i in range(out.size):
        out[i] = ((new[i] - old[i]) * extrapolation + new[i]) * factor + base[i]


@jit
def approach(z: Array, target: Array, share: float) -> None:
    factor = z.dtype.type(share)
    for i in range(z.size):
        z[i] += (target[i] - z[i]) * factor


@jit
def accumulate(total: Array, v: Array, weight: float) -> None:
    factor = v.dtype.type(weight)
    for i in range(total.size):
        total[i] += v[i] * factor


@jit
def reflect_and_anchor(z: Array, anchor: Array, hat: Array, reflected: Array, weight: float) -> None:
    factor = z.dtype.type(weight)
    for i in range(z.size):
        reflected[i] = mirrored = hat[i] + hat[i] - z[i]
        z[i] = (mirrored - anchor[i]) * factor + anchor[i]


@jit(fastmath=SUMS)
def gathered(out: Array, first: Array, second: Array, third: Array, factor: float) -> float:
    total, weight = 0.0, out.dtype.type(factor)
    for i in range(out.size):
        out[i] = value = first[i] * weight + second[i] + third[i]
        total += np.float64(value) ** 2
    return total


@jit(fastmath=SUMS)
def squared_distance(new: Array, old: Array) -> float:
    total = 0.0
    for i in range(new.size):
        total += np.float64(new[i] - old[i]) ** 2
    return total


@jit(fastmath=SUMS)
def side_sums(
    new: Array, old: Array, product: Array, old_product: Array | None, coupling: float, step: float
) -> tuple[float, float, float, float]:
    """Return |coupling q - d / step|₁, <d, d>, <d, q> and <q, q>.

    Here d = new - old, and q = product - old_product, or the product itself if `old_product` is None.
    """
    residual = own = cross = other = 0.0
    rate = 1 / step
    for i in range(new.size):
        change, image = 1.0 * (new[i] - old[i]), 1.0 * product[i]
        if old_product is not None:
            image = 1.0 * (product[i] - old_product[i])
        residual += modulus(coupling * image - rate * change)
        own += dot(change, change)
        cross += dot(change, image)
        other += dot(image, image)
    return residual, own, cross, other


@jit
def largest_change(new: Array, old: Array) -> float:
    """Return max |new - old|. We compare the bits as integers, so that the loop vectorises and a NaN is largest."""
    bits = np.int64(0)
    for i in range(new.size):
        bits = max(bits, np.float64(modulus(new[i] - old[i])).view(np.int64))
    return np.int64(bits).view(np.float64)  # type: ignore[return-value]
