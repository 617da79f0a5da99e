"""The smoothed duality gap (Fercoq 2024)."""

import math

from ..core.problem import Problem
from ..core.records import Point
from ..functions import Function
from ..runtime.arrays import Array, inner
from ..runtime.errors import Unsuitable


def smoothed_gap(problem: Problem, point: Point, beta_x: float, beta_y: float) -> float:
    """Return the gap smoothed around the point, with h linearised. It is zero exactly at saddle points.

    With both betas zero it is the duality gap, which may be infinite.
    """
    x, y, Ax, slope = point
    if x.dtype == "float32":  # sums in single precision would drown a small gap
        x, y, Ax, slope = x.astype(float), y.astype(float), None, None
    if Ax is None:
        Ax = problem.A.apply(x)
    if slope is None:
        slope = problem.A.adjoint(y)
    if problem.h is not None:
        slope = slope + problem.h.gradient(x)
    # Rounding can put y just outside a ball and the gap below zero; its size then shows the noise.
    f_blocks, g_blocks = problem._terms().blocks()
    f_side = sum(_of_block(f, x[span], -slope[span], beta_x) for f, span in f_blocks)
    return abs(f_side + sum(_of_block(g, y[span], Ax[span], beta_y) for g, span in g_blocks))


def _of_block(function: Function, x: Array, slope: Array, beta: float) -> float:
    """Return the maximum over v of function(x) - function(v) + <slope, v - x> - beta |v - x|² / 2.

    Each term is computed from v - x and not from the two values, which would cancel near a solution.
    """
    equal = function.as_separable()
    if equal is not None and equal.is_quadratic() and beta + equal.strong_convexity > 0:
        excess = slope - equal.linear - equal.quadratic * (x - equal.centre)
        return inner(excess, excess / (equal.quadratic + beta)) / 2
    if beta > 0:
        v = function.prox(x + slope / beta, 1 / beta)
    elif not function.has_conjugate:
        raise Unsuitable("the duality gap needs the conjugates of f and g; set beta above 0")
    elif (function.conjugate_nearest(slope) != slope).any():
        return math.inf
    elif equal is not None:
        v = equal.maximiser(slope)
    else:
        return function.value(x) + function.conjugate_value(slope) - inner(slope, x)
    change = v - x
    return inner(slope, change) - function.increase(x, v) - beta * inner(change, change) / 2
