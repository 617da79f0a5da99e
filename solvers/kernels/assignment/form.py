"""Recognises an assignment problem."""

from ...method import Method
from ...problem import Problem
from ...problems import Assignment
from ..plain_pdhg import plain_pdhg


def fit(problem: Problem, method: Method) -> Method | None:
    fused = plain_pdhg(method)
    # The kernel would pass over a subclass's own measure.
    if fused is None or not isinstance(problem, Assignment) or type(problem).measure is not Assignment.measure:
        return None
    from .screened import ScreenedAssignment

    return ScreenedAssignment(fused, problem)
