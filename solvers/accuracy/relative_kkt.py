"""The relative error of the PDLP literature (Applegate et al. 2021), for comparisons. Its 1 + size depends on units."""

import numpy as np

from ..runtime.arrays import Array, norm
from .error import largest
from .point import Point
from .terms import Terms


def relative_kkt(terms: Terms, point: Point) -> float:
    """Return PDLP's relative error. With a smooth term, or without the conjugates, return the `prox_residual`."""
    if point.x.dtype == np.float32:  # sums in single precision would drown a small gap
        point = Point(point.x.astype(float), point.y.astype(float))
    (f, g, A, h, _, _), (x, y, Ax, ATy) = terms, point
    Ax, slope = A.apply(x) if Ax is None else Ax, -(A.adjoint(y) if ATy is None else ATy)
    if h is None and f.has_conjugate and g.has_conjugate and g.has_value:
        allowed_Ax, allowed_slope = g.conjugate_nearest(Ax), f.conjugate_nearest(slope)
        primal, dual = f.value(x) + g.conjugate_value(allowed_Ax), -f.conjugate_value(allowed_slope) - g.value(y)
        return largest(gap(primal, dual), _violation(Ax, allowed_Ax), _violation(slope, allowed_slope))
    return prox_residual(terms, Point(x, y, Ax, -slope))


def prox_residual(terms: Terms, point: Point) -> float:
    """Return how far a unit prox step moves x and y, relative to the slopes."""
    (f, g, A, h, _, _), (x, y, Ax, ATy) = terms, point
    Ax, slope = A.apply(x) if Ax is None else Ax, -(A.adjoint(y) if ATy is None else ATy)
    size = norm(slope)
    if h is not None:
        gradient = h.gradient(x)
        slope, size = slope - gradient, max(size, norm(gradient))
    return largest(norm(x - f.prox(x + slope, 1.0)) / (1 + size), norm(y - g.prox(y + Ax, 1.0)) / (1 + norm(Ax)))


def gap(primal: float, dual: float) -> float:
    return abs(primal - dual) / (1 + abs(primal) + abs(dual))


def _violation(v: Array, allowed: Array) -> float:
    return norm(v - allowed) / (1 + norm(allowed))
