"""The best constant steps for a quadratic problem, from the eigenvalues of its iteration."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.context import Context
from ...core.method import Kernel, Method
from ...core.policy import RatioPolicy
from ...core.problem import Problem
from ...core.records import Steps
from ...functions import Function
from ...methods.extrapolated.base import Extrapolated
from ...methods.forward_backward.anderson import Anderson
from ...methods.forward_backward.base import ForwardBackward
from ...runtime.errors import Unsuitable
from ...runtime.parameters import Positive
from .radius import MatrixRadius, ModeRadius

_MOST_MODES = 2000
_LARGEST_MATRIX = 150
_DECADES = 16
_POINTS_A_DECADE = 6
_MINIMA_REFINED = 4
_TIE = 1e-6


@dataclass
class Spectral(RatioPolicy):
    """The oracle for quadratic problems: the constant steps with the smallest spectral radius (Fercoq 2024).

    The smaller side of A may be at most 2000. If weights differ between coordinates, as after rescaling, both sides
    together may be at most 150. The radius is the column `rate`. Of equally good steps, those nearest to `ratio` win.

    Parameters
    ----------
    safety
        The share of the method's bound on tau sigma that the steps use.
    """

    name = "spectral"

    safety: Positive = 0.99

    def check(self, problem: Problem, method: Method) -> None:
        if method._relaxation() != 1:
            raise Unsuitable("spectral knows only unrelaxed iterations; leave solver.relaxation at 1")
        if not isinstance(method, Extrapolated | ForwardBackward) or isinstance(method, Anderson):
            raise Unsuitable(f"spectral needs one fixed iteration matrix, which {method.name} does not have")
        (Q, S), (rows, columns) = _hessians(problem), problem.A.shape
        if np.ndim(Q) == np.ndim(S) == 0:
            size, limit, what = min(rows, columns), _MOST_MODES, "the smaller side of A"
        else:
            size, limit = rows + columns, _LARGEST_MATRIX
            what = "with unequal weights, which rescaling also gives, the sum of the sides of A"
        if size > limit:
            raise Unsuitable(f"too large for spectral: {what} is {size}, and the limit is {limit}; try monitor")

    def start(self, context: Context) -> Steps:
        from scipy.optimize import minimize_scalar

        method = context.method.method if isinstance(context.method, Kernel) else context.method
        Q, S = _hessians(context.problem)
        radius = (ModeRadius if np.ndim(Q) == np.ndim(S) == 0 else MatrixRadius)(context.A, Q, S)

        def steps_at(log_ratio: float) -> Steps:
            return method.proven_steps(context, 10.0 ** float(log_ratio), self.safety)

        def radius_at(log_ratio: float) -> float:
            steps = steps_at(log_ratio)
            # Without a smooth term, vu_condat and tri_pd have the eigenvalues of pdhg.
            return radius(steps, *(method.factors(steps) if isinstance(method, Extrapolated) else (1.0, 0.0)))

        wanted = math.log10(self.first_ratio(context))
        found = [
            minimize_scalar(radius_at, bounds=bracket, method="bounded", options={"xatol": 1e-8})
            for bracket in _brackets(radius_at, _centre(context, Q, S))
        ]
        candidates = [(float(each.x), float(each.fun)) for each in found] + [(wanted, radius_at(wanted))]
        least = min(value for _, value in candidates)
        tied = [each for each in candidates if each[1] <= least + _TIE * abs(1 - least)]
        log_ratio, self._radius = min(tied, key=lambda each: abs(each[0] - wanted))
        return steps_at(log_ratio)

    def columns(self) -> dict[str, float]:
        return {"rate": self._radius}

    def extras(self) -> dict[str, Any]:
        return {"spectral_radius": self._radius}


def _hessians(problem: Problem) -> tuple[Any, Any]:
    if problem.h is not None:
        raise Unsuitable(f"spectral needs a quadratic problem with no smooth term, and {problem.name} has one")
    return _hessian(problem.f, "f", problem), _hessian(problem.g, "g", problem)


def _hessian(function: Function, name: str, problem: Problem) -> Any:
    """Return the diagonal of the Hessian, as one number if it is constant."""
    if (equal := function.as_separable()) is None or not equal.is_quadratic():
        raise Unsuitable(f"spectral needs a quadratic problem, and {name} of {problem.name} is not; try monitor")
    return equal.quadratic if np.ptp(equal.quadratic) else float(np.max(equal.quadratic))


def _centre(context: Context, Q: Any, S: Any) -> float:
    """Return log10 of the tau/sigma with tau mu_f = sigma mu_g. A modulus that is zero is replaced by |A|."""
    mu_f, mu_g = (float(np.mean(each)) or math.sqrt(context.squared_norm()) for each in (Q, S))
    return math.log10(mu_g / mu_f)


def _brackets(function: Callable[[float], float], centre: float) -> list[tuple[float, float]]:
    """Return intervals around the lowest local minima on a grid, since the radius can have several."""
    grid = centre + np.linspace(-_DECADES, _DECADES, 2 * _DECADES * _POINTS_A_DECADE + 1)
    values = np.array([function(each) for each in grid])
    padded = np.pad(values, 1, constant_values=np.inf)
    minima = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]))
    lowest = minima[np.argsort(values[minima], kind="stable")[:_MINIMA_REFINED]]
    return [(grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]) for i in lowest]
