"""Recognise an assignment or transport problem."""

from ...core.problem import Problem
from ...operators.margins import Margins
from ...problems.matching.plan import PlanProblem
from ..coefficients import has_coefficients


def fits(problem: Problem) -> bool:
    """The kernels use the problem's costs, masses and `error` directly, so its parts must agree with those."""
    return (
        isinstance(problem, PlanProblem)
        and type(problem).measure is PlanProblem.measure
        and type(problem.A) is Margins
        and has_coefficients(problem.f, linear=problem.minimised, lower=0, upper=problem.cap)
        and has_coefficients(problem.g, linear=problem.masses)
    )
