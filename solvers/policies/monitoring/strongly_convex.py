"""Constant steps from the moduli of strong convexity of f and g."""

import math
from dataclasses import dataclass

from ...core.context import Context
from ...core.method import Method
from ...core.policy import Policy
from ...core.problem import Problem
from ...core.records import Steps
from ...runtime.errors import Unsuitable
from ...runtime.parameters import Positive


@dataclass
class StronglyConvex(Policy):
    """Constant steps with tau mu_f = sigma mu_g, the textbook choice when f and g are strongly convex.

    It ignores the curvature that A adds, so its steps can be far from the best.

    Parameters
    ----------
    mu_f, mu_g
        The moduli of strong convexity. By default they are those that f and g declare.
    safety
        The share of the method's bound on tau sigma that the steps use.
    """

    name = "strongly_convex"

    mu_f: Positive | None = None
    mu_g: Positive | None = None
    safety: Positive = 0.99

    def _moduli(self, problem: Problem) -> tuple[float, float]:
        return self.mu_f or problem.f.strong_convexity, self.mu_g or problem.g.strong_convexity

    def check(self, problem: Problem, method: Method) -> None:
        flat = [name for name, modulus in zip("fg", self._moduli(problem), strict=True) if not modulus]
        if flat:
            verb = "is" if len(flat) == 1 else "are"
            raise Unsuitable(
                f"strongly_convex needs f and g strongly convex, and {' and '.join(flat)} of {problem.name} {verb} not"
            )

    def start(self, context: Context) -> Steps:
        mu_f, mu_g = self._moduli(context.problem)
        steps = context.method.proven_steps(context, mu_g / mu_f, self.safety)
        # Some methods take the safety share from tau alone, which changes the ratio.
        excess = steps.tau * mu_f / (steps.sigma * mu_g)
        return context.method.retuned(steps, steps.traded(1 / math.sqrt(excess)))
