"""Residual balancing with a backtracking test in place of a bound on |A|."""

import math
from dataclasses import dataclass

from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Move, Need, Steps
from ..runtime.arrays import norm
from ..runtime.parameters import OpenFraction
from ._checks import require_cross_term
from .balance import Balancing


@dataclass
class Backtrack(Balancing):
    """Balance the residuals, and shrink steps that prove unstable; needs no |A|, but a bounded x or y.

    Goldstein et al. (2013) prove convergence only where the domain of f or of g is bounded. Elsewhere, as on most
    linear programs, the iterates can drift far away although `classic` converges.

    Parameters
    ----------
    adaptivity, decay, tolerated_ratio, scale
        As in `Balance`.
    gamma, beta
        With b = 2 tau sigma Re<dy, A dx> / (gamma (sigma |dx|² + tau |dy|²)), both steps are multiplied by beta/b when
        b > 1. The iterate is kept even then.
    """

    name = "backtrack"
    needs = Need.RESIDUALS | Need.NORMS

    gamma: OpenFraction = 0.75
    beta: OpenFraction = 0.95

    def check(self, problem: Problem, method: Method) -> None:
        require_cross_term(self, problem, method)

    def start(self, context: Context) -> Steps:
        self.context, self._unit = context, context.primal_unit()
        A = context.A
        probe = context.rng.standard_normal(A.shape[1]).astype(A.dtype)
        estimate = norm(A.adjoint(A.apply(probe))) / norm(probe)
        root = math.sqrt(2 / estimate) if estimate > 0 else 1.0
        return Steps(root, root).traded(math.sqrt(self.first_ratio(context)))

    def update(self, steps: Steps, move: Move) -> Steps:
        # The cross term comes from the method's own norm, since its sign depends on which variable moves first.
        diagonal = move.dx2 / steps.tau + move.dy2 / steps.sigma
        cross = diagonal - self.context.method.energy(steps, move)
        if cross > self.gamma * diagonal > 0:
            return steps.scaled(self.beta * self.gamma * diagonal / cross)
        return super().update(steps, move)
