"""Steps that accelerate PDHG when f is strongly convex."""

import math
from dataclasses import dataclass

from ..core.context import Context
from ..core.method import Method
from ..core.policy import RatioPolicy
from ..core.problem import Problem
from ..core.records import Move, Need, Steps
from ..runtime.errors import Unsuitable
from ..runtime.parameters import Positive


@dataclass
class Accelerated(RatioPolicy):
    """Shrink tau and grow sigma for an O(1/k²) rate when f is strongly convex (Chambolle and Pock 2011).

    Each iteration extrapolates by theta = 1 / sqrt(1 + 2 modulus tau), multiplies tau by it and divides sigma by it.

    Parameters
    ----------
    safety
        The share of the method's bound on tau sigma that the steps use.
    modulus
        The modulus of strong convexity of f. By default it is the one that f declares.
    """

    name = "accelerated"
    needs = Need.NOTHING

    safety: Positive = 0.99
    modulus: Positive | None = None

    def check(self, problem: Problem, method: Method) -> None:
        if not method.takes_theta:
            raise Unsuitable(f"accelerated changes the extrapolation, which {method.name} does not allow; use pdhg")
        if method._relaxation() != 1:
            raise Unsuitable("accelerated is proven only without relaxation; leave solver.relaxation at 1")
        if not (self.modulus or problem.f.strong_convexity):
            raise Unsuitable(f"accelerated needs a strongly convex f, and that of {problem.name} is not")

    def start(self, context: Context) -> Steps:
        self._modulus = self.modulus or context.problem.f.strong_convexity
        tau, sigma, _ = context.method.proven_steps(context, self.first_ratio(context), self.safety)
        return self._steps(tau, sigma)

    def update(self, steps: Steps, move: Move) -> Steps:
        return self._steps(steps.tau * (steps.theta or 1.0), steps.sigma)

    def _steps(self, tau: float, sigma: float) -> Steps:
        # The paper updates y first. With x first, a step pairs tau(k) with theta(k) and sigma(k + 1).
        theta = 1 / math.sqrt(1 + 2 * self._modulus * tau)
        return Steps(tau, sigma / theta, theta)
