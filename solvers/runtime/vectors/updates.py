"""Updates of vectors, each one pass. The compiled loops round exactly as these NumPy forms do.

Unless a docstring says otherwise, `out` overlaps no argument, and all vectors share one type.
"""

from typing import Any

import numpy as np

from ..arrays import Array, inner
from ..compiled import Loops, switch

_loops = Loops(".loops", __package__)
_REAL = {"F": np.float32, "D": np.float64}


def _as_real(*vectors: Array) -> Any:
    """Return complex vectors as real ones. A real factor treats both parts alike, so one loop serves both types."""
    real = _REAL.get(vectors[0].dtype.char)
    return vectors if real is None else [each.view(real) for each in vectors]


def moved(out: Array, base: Array, step: float, direction: Array) -> Array:
    """Write base + step direction to `out`, and return it."""
    if switch.is_on:
        _loops.moved(*_as_real(out, base, direction), float(step))
        return out
    np.multiply(direction, step, out=out)
    out += base
    return out


def shifted(out: Array, base: Array, step: float, new: Array, old: Array) -> Array:
    """Write base + step (new - old) to `out`, and return it."""
    if switch.is_on:
        _loops.shifted(*_as_real(out, base, new, old), float(step))
        return out
    np.subtract(new, old, out=out)
    out *= step
    out += base
    return out


def extrapolated(out: Array, base: Array, step: float, new: Array, old: Array, theta: float = 1.0) -> Array:
    """Write base + step (new + theta (new - old)) to `out`, and return it."""
    if switch.is_on:
        _loops.extrapolated(*_as_real(out, base, new, old), float(step), float(theta))
        return out
    np.subtract(new, old, out=out)
    if theta != 1:
        out *= theta
    out += new
    out *= step
    out += base
    return out


def approach(z: Array, share: float, target: Array, scratch: Array) -> None:
    """Add share (target - z) to z. The target may serve as the scratch vector."""
    if switch.is_on:
        _loops.approach(*_as_real(z, target), float(share))
        return
    np.subtract(target, z, out=scratch)
    scratch *= share
    z += scratch


def accumulate(total: Array, weight: float, v: Array, scratch: Array) -> None:
    """Add weight v to the total, which may have the higher precision."""
    if switch.is_on:
        _loops.accumulate(*_as_real(total.reshape(-1)), *_as_real(v.reshape(-1)), float(weight))
    else:
        total += np.multiply(v, weight, out=scratch)


def reflect_and_anchor(z: Array, anchor: Array, hat: Array, reflected: Array, weight: float) -> None:
    """Set reflected = 2 hat - z, then z = anchor + weight (reflected - anchor), which leaves a fixed point exact."""
    if switch.is_on:
        _loops.reflect_and_anchor(*_as_real(z, anchor, hat, reflected), float(weight))
        return
    np.add(hat, hat, out=reflected)
    reflected -= z
    shifted(z, anchor, weight, reflected, anchor)


def gathered(out: Array, factor: float, first: Array, second: Array, third: Array) -> float:
    """Write factor first + second + third to `out`, and return |out|²."""
    if switch.is_on:
        return _loops.gathered(*_as_real(out, first, second, third), float(factor))  # type: ignore[no-any-return]
    moved(out, second, factor, first)
    out += third
    return inner(out, out)


def squared_distance(new: Array, old: Array, scratch: Array) -> float:
    if switch.is_on:
        return _loops.squared_distance(*_as_real(new, old))  # type: ignore[no-any-return]
    np.subtract(new, old, out=scratch)
    return inner(scratch, scratch)
