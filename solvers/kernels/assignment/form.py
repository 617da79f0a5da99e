"""Recognises an assignment or transport problem."""

from ...core.method import Method
from ...core.problem import Problem
from ...methods import Halpern
from ...problems.matching.plan import PlanProblem
from ..plain_pdhg import plain_pdhg


def fit(problem: Problem, method: Method) -> Method | None:
    # The kernels would pass over a subclass's own measure.
    if not isinstance(problem, PlanProblem) or type(problem).measure is not PlanProblem.measure:
        return None
    if type(method) is Halpern:
        from .halpern import ScreenedHalpern

        return ScreenedHalpern(**vars(method))
    if (fused := plain_pdhg(method)) is None:
        return None
    from .screened import ScreenedAssignment

    return ScreenedAssignment(fused, problem)
