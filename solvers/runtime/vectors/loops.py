"""The compiled forms of `updates` and `moves`.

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
    factor, reach = out.dtype.type(step), out.dtype.type(theta)
    for i in range(out.size):
        out[i] = ((new[i] - old[i]) * reach + new[i]) * factor + base[i]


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
    """The residual's 1-norm, and the three inner products of the change and the product's change."""
    residual = own = cross = other = 0.0
    rate = 1 / step
    for i in range(new.size):
        change, pull = 1.0 * (new[i] - old[i]), 1.0 * product[i]
        if old_product is not None:
            pull = 1.0 * (product[i] - old_product[i])
        residual += modulus(coupling * pull - rate * change)
        own += dot(change, change)
        cross += dot(change, pull)
        other += dot(pull, pull)
    return residual, own, cross, other


@jit
def largest_change(new: Array, old: Array) -> float:
    """Compared as bits, the loop vectorises and a NaN wins."""
    bits = np.int64(0)
    for i in range(new.size):
        bits = max(bits, np.float64(modulus(new[i] - old[i])).view(np.int64))
    return np.int64(bits).view(np.float64)  # type: ignore[return-value]
