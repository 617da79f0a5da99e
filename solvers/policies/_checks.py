"""Conditions that several policies share."""

from ..errors import Unsuitable
from ..method import Method
from ..policy import Policy
from ..problem import Problem
from ..records import Need


def require_plain_product(policy: Policy, problem: Problem, method: Method) -> None:
    """For policies that choose tau * sigma from A alone, without the method's own bound."""
    if problem.h is not None:
        raise Unsuitable(f"{policy.name} sizes its steps from A alone, which is unsafe with a smooth term")
    if Need.NORMS not in method.offers or not method.steps_on_whole_operator:
        raise Unsuitable(f"{policy.name} sizes its steps for products with all of A, which {method.name} does not take")
