"""Recognises `potts`."""

from ....core.method import Method
from ....core.problem import Problem
from ....problems import Potts
from ...plain_pdhg import plain_pdhg
from ..total_variation.form import has_zero_edges


def fit(problem: Problem, method: Method) -> Method | None:
    fused = plain_pdhg(method)
    if fused is None or type(problem) is not Potts:
        return None
    if not has_zero_edges(problem.A.split(problem.x0)[1], problem.costs.shape):
        return None
    from .kernel import PottsKernel

    return PottsKernel(fused, problem)
