"""Recognise the problem `potts`."""

from typing import TypeGuard

from ....core.problem import Problem
from ....operators.grids.flows import FlowBalance
from ....problems import Potts
from ...coefficients import has_coefficients
from ..total_variation.form import has_zero_edges


def fits(problem: Problem) -> TypeGuard[Potts]:
    """The kernel uses the problem's costs, weight and `error` directly, so its parts must agree with those."""
    if type(problem) is not Potts or type(problem.A) is not FlowBalance:
        return False
    blocks = [function for function, _ in problem.f.as_blocks(problem.x0.size)]
    return (
        len(blocks) == 3
        and (balls := blocks[1].as_balls()) is not None
        and (balls.radius, balls.components, balls.curvature, balls.linear is None) == (problem.mu, 2, 0, True)
        and has_coefficients(blocks[0], linear=-1)
        and has_coefficients(blocks[2], upper=problem.costs)
        and has_coefficients(problem.g)
        and has_zero_edges(problem.A.split(problem.x0)[1], problem.costs.shape)
    )
