"""The compiled proxes and values of balls, the simplex and the maximum norm."""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.elements import clip, dot, entry, modulus, shrinkage
from ...runtime.jit import SUMS, jit

_GROUPS_AT_ONCE = 256


@jit(fastmath=SUMS)
def ball_prox(v: Array, step: float, out: Array, radius: float, linear: Any) -> None:
    like, squares = out.dtype.type(0).real, 0.0
    for i in range(v.size):
        z = v[i]
        if linear is not None:
            z -= linear[i] * entry(step, i, like)
        out[i] = z
        squares += dot(1.0 * z, 1.0 * z)
    if squares > radius * radius:
        factor = entry(radius / np.sqrt(squares), 0, like)
        for i in range(v.size):
            out[i] *= factor


@jit
def pairs_prox(v: Array, out: Array, radius: float) -> None:
    """Project each group of two components onto the ball, in one loop."""
    like, count = out.dtype.type(0).real, v.size // 2
    bound, one = entry(radius, 0, like), entry(1, 0, like)
    first, second, first_out, second_out = v[:count], v[count:], out[:count], out[count:]
    for i in range(count):
        a, b = first[i], second[i]
        factor = shrinkage(dot(a, a) + dot(b, b), bound, one)
        first_out[i], second_out[i] = a * factor, b * factor


@jit
def groups_prox(v: Array, out: Array, radius: float, components: int) -> None:
    """Project each group onto the ball. The first component of `out` is work space until it is written, last."""
    like, count = out.dtype.type(0).real, v.size // components
    bound, one = entry(radius, 0, like), entry(1, 0, like)
    for first in range(0, count, _GROUPS_AT_ONCE):
        factors = out[first : min(first + _GROUPS_AT_ONCE, count)]
        for i in range(factors.size):
            factors[i] = 0
        for component in range(components):
            source = v[component * count + first :]
            for i in range(factors.size):
                factors[i] += dot(source[i], source[i])
        for i in range(factors.size):
            factors[i] = shrinkage(factors[i].real, bound, one)
        for component in range(1, components):
            source, target = v[component * count + first :], out[component * count + first :]
            for i in range(factors.size):
                target[i] = source[i] * factors[i].real
        source = v[first:]
        for i in range(factors.size):
            factors[i] = source[i] * factors[i].real


@jit(fastmath=SUMS)
def sum_of_lengths(v: Array, components: int) -> float:
    total, count = 0.0, v.size // components
    if components == 2:
        first, second = v[:count], v[count:]
        for i in range(count):
            total += np.sqrt(1.0 * dot(first[i], first[i]) + dot(second[i], second[i]))
        return total
    buffer = np.empty(_GROUPS_AT_ONCE)
    for start in range(0, count, _GROUPS_AT_ONCE):
        squares = buffer[: min(_GROUPS_AT_ONCE, count - start)]
        squares.fill(0)
        for component in range(components):
            source = v[component * count + start :]
            for i in range(squares.size):
                squares[i] += dot(source[i], source[i])
        for i in range(squares.size):
            total += np.sqrt(squares[i])
    return total


@jit(fastmath=SUMS)
def _level(values: Array, volume: float) -> float:
    """Return the level above which the values add up to `volume`. Each pass drops those below it (Michelot 1986)."""
    level, last = -np.inf, values.size + 1
    while True:
        total, count = 0.0, 0
        for i in range(values.size):
            above = not values[i] < level
            total += values[i] if above else 0.0
            count += above
        if count >= last or count == 0:
            return level
        level, last = (total - volume) / count, count


@jit
def simplex_prox(v: Array, out: Array) -> None:
    # A shift leaves the projection unchanged, and keeps the 1 from being lost beside huge entries.
    top = v.max()
    for i in range(v.size):
        v[i] -= top
    level = _level(v, 1.0)
    for i in range(v.size):
        out[i] = clip(v[i] - level, 0.0, np.inf)


@jit
def max_norm_prox(v: Array, step: float, out: Array, moduli: Array) -> None:
    for i in range(v.size):
        moduli[i] = modulus(v[i])
    level = clip(_level(moduli, step), 0.0, np.inf)
    for i in range(v.size):
        out[i] = v[i] if moduli[i] <= level else v[i] * (level / moduli[i])
