"""Scaling as a reduction."""

import numpy as np

from ...core.problem import Problem
from ...core.records import Point
from ...core.reduction import Reduced, Reduction
from ...functions.base import scaled_function
from ...functions.smooth.base import scaled_smooth
from ...operators.composed.scaled import Scaling, scaled_operator
from ...runtime.arrays import geometric_mean
from .units import estimate_units

# Factors this close to one another are not worth a copy of the data.
_EVEN = 1.5


class Rescaling(Reduction):
    """The original y and x are those of the scaled problem times the factors of `scaling`."""

    name = "scaling"

    def __init__(self, scaling: Scaling) -> None:
        self.scaling = scaling

    def apply(self, problem: Problem) -> Reduced:
        scaled, (rows, columns) = self._with_scaled_parts(problem), self.scaling
        scaled.x0 = scaled.f.nearest((problem.x0 / columns).astype(problem.x0.dtype))
        scaled.y0 = scaled.g.nearest((problem.y0 / rows).astype(problem.y0.dtype))
        return scaled

    def _with_scaled_parts(self, problem: Problem) -> Reduced:
        scaled, (rows, columns) = Reduced(problem, self), self.scaling
        scaled.f, scaled.g = scaled_function(problem.f, columns), scaled_function(problem.g, rows)
        scaled.A = scaled_operator(problem.A, self.scaling)
        scaled.h = None if problem.h is None else scaled_smooth(problem.h, columns)
        return scaled

    def invert(self, point: Point) -> Point:
        (x, y, Ax, ATy), (rows, columns) = point, self.scaling
        return Point(x * columns, y * rows, None if Ax is None else Ax / rows, None if ATy is None else ATy / columns)


def rescaled(problem: Problem, reduction: type[Rescaling] = Rescaling, trusts_hint: bool = True) -> Problem:
    """Return the problem with A evened out, and with a tau/sigma that suits the sizes of x and y.

    The factors have a geometric mean of 1, so that steps and residuals stay near the user's units. Unless
    `trusts_hint`, the problem's own `ratio` is ignored.
    """
    units = estimate_units(problem._terms())
    rows, columns = map(geometric_mean, units.scaling)
    ratio = (problem.ratio if trusts_hint else None) or units.ratio(problem.A.shape, columns / rows)
    factors = [each / geometric_mean(each) if np.ndim(each) else 1.0 for each in units.scaling]
    is_even = all(np.max(each, initial=1) <= _EVEN * np.min(each, initial=1) for each in factors)
    # A kernel that a user's problem brings knows only that problem's coordinates.
    if is_even or type(problem).kernel is not Problem.kernel:
        return problem._hinted(ratio, units.work)
    return reduction(Scaling(*factors)).apply(problem)._hinted(ratio, units.work)
