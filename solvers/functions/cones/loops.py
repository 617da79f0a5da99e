"""The compiled projection onto second-order cones, and the compiled roots for exponential and power cones."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.jit import SUMS, jit
from .equations import exponential_equation, power_point, power_shortfall

_exponential_equation, _power_point, _power_shortfall = map(jit, (exponential_equation, power_point, power_shortfall))
_LAST_DIGIT = float(np.finfo(float).eps)
_MOST_STEPS = 200


@jit(fastmath=SUMS)
def second_order(v: Array, lengths: Array, out: Array) -> None:
    first = 0
    for count in lengths:
        t, squares = v[first], 0.0
        for i in range(first + 1, first + count):
            squares += float(v[i]) ** 2
        length = np.sqrt(squares)
        if length <= t:
            out[first], factor = t, 1.0
        elif length <= -t:
            out[first], factor = 0.0, 0.0
        else:
            out[first], factor = (t + length) / 2, (t + length) / (2 * length)
        for i in range(first + 1, first + count):
            out[i] = factor * v[i]
        first += count


@jit
def _equation(is_power: bool, a: float, p: float, q: float, r: float) -> float:
    if is_power:
        x, y, z = _power_point(a, p, q, r)
        return _power_shortfall(x, y, z, r)  # type: ignore[no-any-return]
    return _exponential_equation(a, p, q, r)  # type: ignore[no-any-return]


@jit
def _root(is_power: bool, a: float, b: float, p: float, q: float, r: float) -> float:
    """Shrink the bracket [a, b] by inverse quadratic interpolation where that is safe, and else by halving it."""
    at_a, at_b, share = _equation(is_power, a, p, q, r), _equation(is_power, b, p, q, r), 0.5
    if not at_a < 0 < at_b:
        return b if at_a < 0 else a
    for _ in range(_MOST_STEPS):
        new = a + share * (b - a)
        at_new = _equation(is_power, new, p, q, r)
        # a is always the newest point, b the other end of the bracket, and c the point that has just left it.
        if (at_new > 0) == (at_a > 0):
            c, at_c = a, at_a
        else:
            c, at_c, b, at_b = b, at_b, a, at_a
        a, at_a = new, at_new
        least = _LAST_DIGIT * (1 + abs(a)) / abs(b - a)
        if least > 0.5 or at_a == 0:
            break
        place, rise, share = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b), 0.5
        if rise**2 < place and (1 - rise) ** 2 < 1 - place:
            share = at_a / (at_b - at_a) * at_c / (at_b - at_c)
            share += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
            share = min(max(share, least), 1 - least)
    return a


@jit
def roots(is_power: bool, low: Array, high: Array, p: Array, q: Array, r: Array) -> Array:
    found = np.empty(low.size)
    for i in range(low.size):
        found[i] = _root(is_power, low[i], high[i], p[i], q[i], r[i])
    return found
