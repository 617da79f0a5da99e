"""The equations in one unknown to which the projections onto the exponential and the power cone reduce.

Each crosses zero once, upwards. They take numbers or arrays, so that NumPy and the compiled loops share them.
"""

from typing import Any

import numpy as np

from ...runtime.arrays import Array
from ...runtime.compiled import Loops, switch

_loops = Loops(".loops", __package__)
# So many halvings shrink a bracket of some hundreds to the rounding of 1.
_HALVINGS = 60


def exponential_equation(a: Any, r: Any, s: Any, t: Any) -> Any:
    """Return zero if the ray through (a, 1, exp(a)) holds the projection of (r, s, t) (Friberg 2021)."""
    growth = np.exp(a)
    return ((a - 1) * r + s) * growth - (r - a * s) / growth - (a * a - a + 1) * t


def power_point(u: Any, x: Any, y: Any, alpha: Any) -> tuple[Any, Any, Any]:
    """Return the point with the last entry 1 / (1 + exp(-u)) on the curve that holds the projection of (x, y, 1).

    With u as the unknown, both that entry and its distance from 1 keep all their digits.
    """
    odds = np.exp(u)
    z = odds / (1 + odds)
    # Each of the other entries is the positive root of p² - xp = w, in the form that avoids cancellation.
    w_x, w_y = alpha * z / (1 + odds), (1 - alpha) * z / (1 + odds)
    far_x, far_y = (np.abs(x) + np.sqrt(x * x + 4 * w_x)) / 2, (np.abs(y) + np.sqrt(y * y + 4 * w_y)) / 2
    return (x > 0) * far_x + (x <= 0) * w_x / far_x, (y > 0) * far_y + (y <= 0) * w_y / far_y, z


def power_shortfall(x: Any, y: Any, z: Any, alpha: Any) -> Any:
    """Return the logarithm of z / (x^alpha y^(1 - alpha)), which is zero on the boundary of the power cone."""
    return alpha * np.log(z / x) + (1 - alpha) * np.log(z / y)


def roots(is_power: bool, low: Array, high: Array, p: Array, q: Array, r: Array) -> Array:
    """Return the root of each cone's equation, or the end of its bracket that is nearest to the root.

    p, q and r are (x, y, alpha) for power cones, and (r, s, t) for exponential ones.
    """
    if switch.is_on:
        return _loops.roots(is_power, low, high, p, q, r)  # type: ignore[no-any-return]
    for _ in range(_HALVINGS if low.size else 0):
        a = (low + high) / 2
        is_above = (power_shortfall(*power_point(a, p, q, r), r) if is_power else exponential_equation(a, p, q, r)) > 0
        low, high = np.where(is_above, low, a), np.where(is_above, a, high)
    return low
