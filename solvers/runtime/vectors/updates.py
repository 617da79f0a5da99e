"""Updates of vectors, each one pass. The compiled loops round exactly as these NumPy forms do.

`out` overlaps no argument, and all vectors share one type, unless said.
"""

from typing import Any

import numpy as np

from ..arrays import Array, inner
from ..compiled import Loops, switch

_loops = Loops(".loops", __package__)
_REAL = {"F": np.float32, "D": np.float64}


def _flat(*vectors: Array) -> Any:
    """A real factor treats the two parts of a complex number alike, so complex vectors need no loops of their own."""
    real = _REAL.get(vectors[0].dtype.char)
    return vectors if real is None else [each.view(real) for each in vectors]


def moved(out: Array, base: Array, step: float, direction: Array) -> Array:
    """base + step direction"""
    if switch.is_on:
        _loops.moved(*_flat(out, base, direction), float(step))
        return out
    np.multiply(direction, step, out=out)
    out += base
    return out


def shifted(out: Array, base: Array, step: float, new: Array, old: Array) -> Array:
    """base + step (new - old)"""
    if switch.is_on:
        _loops.shifted(*_flat(out, base, new, old), float(step))
        return out
    np.subtract(new, old, out=out)
    out *= step
    out += base
    return out


def extrapolated(out: Array, base: Array, step: float, new: Array, old: Array, theta: float = 1.0) -> Array:
    """base + step (new + theta (new - old))"""
    if switch.is_on:
        _loops.extrapolated(*_flat(out, base, new, old), float(step), float(theta))
        return out
    np.subtract(new, old, out=out)
    if theta != 1:
        out *= theta
    out += new
    out *= step
    out += base
    return out


def approach(z: Array, share: float, target: Array, scratch: Array) -> None:
    """z += share (target - z). The target may serve as the scratch vector."""
    if switch.is_on:
        _loops.approach(*_flat(z, target), float(share))
        return
    np.subtract(target, z, out=scratch)
    scratch *= share
    z += scratch


def accumulate(total: Array, weight: float, v: Array, scratch: Array) -> None:
    """total += weight v, where the total may have the higher precision."""
    if switch.is_on:
        _loops.accumulate(*_flat(total.reshape(-1)), *_flat(v.reshape(-1)), float(weight))
    else:
        total += np.multiply(v, weight, out=scratch)


def reflect_and_anchor(z: Array, anchor: Array, hat: Array, reflected: Array, weight: float) -> None:
    """reflected = 2 hat - z, and then z = anchor + weight (reflected - anchor), which leaves a fixed point exact."""
    if switch.is_on:
        _loops.reflect_and_anchor(*_flat(z, anchor, hat, reflected), float(weight))
        return
    np.add(hat, hat, out=reflected)
    reflected -= z
    shifted(z, anchor, weight, reflected, anchor)


def gathered(out: Array, factor: float, first: Array, second: Array, third: Array) -> float:
    """out = factor first + second + third. Returns |out|²."""
    if switch.is_on:
        return _loops.gathered(*_flat(out, first, second, third), float(factor))  # type: ignore[no-any-return]
    moved(out, second, factor, first)
    out += third
    return inner(out, out)


def squared_distance(new: Array, old: Array, scratch: Array) -> float:
    if switch.is_on:
        return _loops.squared_distance(*_flat(new, old))  # type: ignore[no-any-return]
    np.subtract(new, old, out=scratch)
    return inner(scratch, scratch)
