"""The smoothed duality gap (Fercoq 2024)."""

from .arrays import Array, inner
from .errors import Unsuitable
from .functions import Function
from .problem import Problem
from .records import Point


def smoothed_gap(problem: Problem, point: Point, beta_x: float, beta_y: float) -> float:
    """The gap smoothed around the point itself, with h linearised. It is zero exactly at saddle points."""
    x, y = point.x, point.y
    Ax = problem.A.apply(x) if point.Ax is None else point.Ax
    slope = problem.A.adjoint(y) if point.ATy is None else point.ATy
    if problem.h is not None:
        slope = slope + problem.h.gradient(x)
    return _half(problem.f, x, -slope, beta_x) + _half(problem.g, y, Ax, beta_y)


def _half(function: Function, x: Array, pull: Array, beta: float) -> float:
    """The maximum over v of function(x) - function(v) + <pull, v - x> - beta |v - x|² / 2."""
    if beta == 0:
        if not function.has_conjugate:
            raise Unsuitable("the duality gap needs the conjugates of f and g; set stop.beta above 0")
        if (function.conjugate_nearest(pull) != pull).any():
            return float("inf")
        return function.value(x) + function.conjugate_value(pull) - inner(pull, x)
    v = function.prox(x + pull / beta, 1 / beta)
    step = v - x
    return function.value(x) - function.value(v) + inner(pull, step) - beta * inner(step, step) / 2
