"""The sizes of a function that is known only by its prox or its gradient.

Each is read off where a curve bends, so it changes with the function's units and with nothing else. A function
that fails at these extreme steps only goes without sizes; a real fault shows again in the run.
"""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ..arrays import Array, inner, norm
from ..functions import Function, Smooth
from .sizes import Size, Sizes

_LADDER = [10.0**power for power in range(-40, 41, 2)]
_LEVEL, _STEADY = 1e-6, 1.1
_BISECTIONS = 30


def probed(function: Function, zero: Array, size: float) -> Sizes:
    """From the path of the prox as its step grows. It starts at zero, or if that stays, at a point of `size`."""
    root = math.sqrt(zero.size)
    with np.errstate(all="ignore"), suppress(Exception):
        distance, slope = _path(function, zero)
        if distance or slope:
            return Sizes(Size.of(distance / root), Size.of(slope / root))
        # Zero is a minimiser, as for a norm or a ball.
        direction = _direction(zero)
        edge = _plateau(lambda length: norm(function.prox(length * direction, _LADDER[0] ** 2)))
        reach = min(size * root or 1.0, edge or math.inf)
        slope = _path(function, reach * direction)[1]
        if size:
            return Sizes(Size.of(edge / root), Size.of(slope / root))
        return Sizes(Size.of(edge / root), curvature=slope / reach)
    return Sizes()


def _path(function: Function, start: Array) -> tuple[float, float]:
    """How far the prox moves a point in the end, and the slope halfway there. Either is 0 if there is none."""

    def moved(step: float) -> float:
        return norm(function.prox(start.copy(), step) - start)

    distance = _plateau(moved)
    if not distance:  # the function is least here, or falls for ever
        return 0.0, _steady_slope(moved)
    step = _crossing(lambda step: moved(step) >= distance / 2)
    return distance, distance / 2 / step if step else 0.0


def _steady_slope(moved: Callable[[float], float]) -> float:
    """From the longest steps that do not change it. Far out, a loss may have no slope left; 0 if it never settles."""
    last = 0.0
    for rung in reversed(_LADDER):
        slope = moved(rung) / rung
        if slope <= last * _STEADY:
            return last
        last = slope
    return 0.0


def _plateau(rising: Callable[[float], float]) -> float:
    """The first level at which it stays. Far beyond, a prox may be lost to rounding."""
    last = 0.0
    for rung in _LADDER:
        value = rising(rung)
        if 0 < value <= last * (1 + _LEVEL):
            return value
        last = value
    return 0.0


def _crossing(is_past: Callable[[float], bool]) -> float:
    """Where the test turns true; 0 if it always or never is."""
    first = next((index for index, rung in enumerate(_LADDER) if is_past(rung)), 0)
    if not first:
        return 0.0
    low, high = _LADDER[first - 1 : first + 1]
    for _ in range(_BISECTIONS):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_past(middle) else (middle, high)
    return high


def smooth_sizes(h: Smooth, zero: Array, size: float) -> Sizes:
    """The gradient at zero, and twice the way down it to where the descent has halved."""
    root = math.sqrt(zero.size)
    with np.errstate(all="ignore"), suppress(Exception):
        gradient = np.array(h.gradient(zero.copy()))
        slope = norm(gradient)
        if not 0 < slope < math.inf:
            reach = size * root or 1.0
            return Sizes(curvature=_finite(norm(h.gradient(reach * _direction(zero))) / reach))
        down = gradient / -slope
        length = _halving(lambda length: -inner(h.gradient(length * down), down) / slope, abs(h.value(zero)) / slope)
        return Sizes(Size.of(2 * length / root), Size.of(slope / root), slope / (2 * length) if length else 0.0)
    return Sizes()


def _halving(descent: Callable[[float], float], guess: float) -> float:
    """Where a descent that starts at 1 is 1/2. A gradient may be costly, and for a quadratic the secant is exact."""
    length = guess if 0 < guess < math.inf else 1.0
    for _ in range(_BISECTIONS):
        fallen = 1 - descent(length)
        if abs(fallen - 0.5) < 1e-9:
            return length
        if not 0 < fallen < math.inf:
            break
        length *= 0.5 / fallen
    return _crossing(lambda length: not descent(length) > 0.5)


def _direction(like: Array) -> Array:
    direction = np.random.default_rng(0).standard_normal(like.size).astype(like.dtype)
    return direction / norm(direction)


def _finite(value: float) -> float:
    return value if math.isfinite(value) else 0.0
