"""The smoothed duality gap (Fercoq 2024)."""

import math

from ..core.problem import Problem
from ..core.records import Point
from ..functions import Blocks, Function, Separable
from ..runtime.arrays import Array, inner
from ..runtime.errors import Unsuitable


def smoothed_gap(problem: Problem, point: Point, beta_x: float, beta_y: float) -> float:
    """The gap smoothed around the point itself, with h linearised. It is zero exactly at saddle points.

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
    return abs(_half(problem.f, x, -slope, beta_x) + _half(problem.g, y, Ax, beta_y))


def _half(function: Function, x: Array, pull: Array, beta: float) -> float:
    """The maximum over v of function(x) - function(v) + <pull, v - x> - beta |v - x|² / 2.

    Each term is computed from v - x and not from the two values, which would cancel near a solution.
    """
    if isinstance(function, Blocks):
        return sum(_half(each, x[part], pull[part], beta) for each, part in function.parts)
    if isinstance(function, Separable) and function.is_quadratic() and beta + function.strong_convexity > 0:
        excess = pull - function.linear - function.quadratic * (x - function.centre)
        return inner(excess, excess / (function.quadratic + beta)) / 2
    if beta > 0:
        v = function.prox(x + pull / beta, 1 / beta)
    elif not function.has_conjugate:
        raise Unsuitable("the duality gap needs the conjugates of f and g; set beta above 0")
    elif (function.conjugate_nearest(pull) != pull).any():
        return math.inf
    elif isinstance(function, Separable):
        v = function.maximiser(pull)
    else:
        return function.value(x) + function.conjugate_value(pull) - inner(pull, x)
    change = v - x
    return inner(pull, change) - function.increase(x, v) - beta * inner(change, change) / 2
