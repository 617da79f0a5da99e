"""Checks that several policies make before they accept a problem and a method."""

from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..core.records import Move, Need, Steps
from ..runtime.errors import Unsuitable


def require_plain_product(policy: Policy, problem: Problem, method: Method) -> None:
    """Raise `Unsuitable` unless tau sigma may be chosen from A alone, without the method's own bound."""
    if problem.h is not None:
        raise Unsuitable(f"{policy.name} sizes its steps from A alone, which is unsafe with a smooth term")
    if Need.NORMS not in method.offers or not method.steps_on_whole_operator:
        raise Unsuitable(f"{policy.name} sizes its steps for products with all of A, which {method.name} does not take")


def require_cross_term(policy: Policy, problem: Problem, method: Method) -> None:
    """Raise `Unsuitable` unless the steps may also be judged by <dy, A dx>."""
    require_plain_product(policy, problem, method)
    if method.energy(Steps(1.0, 1.0), Move(dx2=0.0, dy2=0.0, dy_Adx=1.0)) == 0:
        raise Unsuitable(f"{policy.name} tests the cross term of a method's norm, and that of {method.name} has none")
