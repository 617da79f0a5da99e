"""Residuals and norms of a method's last move, from its new and old iterates and their products."""

from typing import NamedTuple

import numpy as np

from ..core.records import Move, Need
from ..runtime.arrays import Array, inner
from ..runtime.compiled import Loops, switch

_loops = Loops("..runtime.vectors.loops", __package__)


class Side(NamedTuple):
    """x with A'y, or y with Ax. Its residual is `coupling` (product - old_product) - (new - old) / `step`."""

    new: Array
    old: Array
    product: Array
    old_product: Array
    coupling: float
    step: float


def measured_move(primal: Side, dual: Side, needs: Need, scratch: tuple[Array, ...]) -> Move:
    """Return the scalars that `needs` names. `scratch` holds one vector like x and two like y."""
    move = Move()
    if switch.is_on:
        if needs & (Need.RESIDUALS | Need.NORMS):
            move.primal_residual, move.dx2, _, _ = _loops.side_sums(*primal[:4], *map(float, primal[4:]))
            move.dual_residual, move.dy2, move.dy_Adx, move.Adx2 = _loops.side_sums(*dual[:4], *map(float, dual[4:]))
        if Need.LARGEST in needs:
            move.dx_max, move.dy_max = (_loops.largest_change(side.new, side.old) for side in (primal, dual))
        return move
    dx = np.subtract(primal.new, primal.old, out=scratch[0])
    dy = np.subtract(dual.new, dual.old, out=scratch[1])
    Adx = np.subtract(dual.product, dual.old_product, out=scratch[2])
    if Need.NORMS in needs:
        move.dx2, move.dy2, move.dy_Adx, move.Adx2 = inner(dx, dx), inner(dy, dy), inner(dy, Adx), inner(Adx, Adx)
    if Need.LARGEST in needs:
        move.dx_max, move.dy_max = largest_entry(dx), largest_entry(dy)
    if Need.RESIDUALS in needs:
        dx *= -1 / (primal.step * primal.coupling)
        dx += primal.product
        dx -= primal.old_product
        dy *= -1 / dual.step
        Adx *= dual.coupling
        dy += Adx
        move.primal_residual, move.dual_residual = abs(primal.coupling) * norm1_in_place(dx), norm1_in_place(dy)
    return move


def side_sums(new: Array, old: Array, v: Array, step: float) -> tuple[float, float, float, float]:
    """Return |v - d / step|₁, |d|², <d, v> and |v|² for d = new - old, in one compiled pass."""
    return _loops.side_sums(new, old, v, None, 1.0, float(step))  # type: ignore[no-any-return]


def largest_entry(v: Array) -> float:
    """Return the largest modulus in v, without a temporary vector of its size."""
    if v.dtype.kind == "c":
        return max((float(np.abs(v[first : first + 512]).max()) for first in range(0, v.size, 512)), default=0.0)
    return float(max(v.max(initial=0), -v.min(initial=0)))


def norm1_in_place(v: Array) -> float:
    """Return |v|₁, and overwrite v."""
    if v.dtype.kind == "c":
        return float(np.hypot(v.real, v.imag, out=v.real).sum())
    return float(np.abs(v, out=v).sum())
