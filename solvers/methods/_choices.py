"""The rules of `auto`. They look at a problem's structure, never at its name, and come from the study `tournament`."""

from typing import NamedTuple

from .. import methods, policies
from ..method import Method
from ..policy import Policy
from ..problem import Problem


class Choice(NamedTuple):
    method: Method
    policy: Policy | None = None

    def __str__(self) -> str:
        return self.method.name if self.policy is None else f"{self.method.name} with {self.policy.name}"


def choices(problem: Problem) -> list[Choice]:
    """What to try, in order. The last choice has a guarantee."""
    if problem.h is not None:
        return [Choice(methods.VuCondat(), policies.Balance())]
    A, modulus = problem.A, problem.f.strong_convexity
    frobenius = A.squared_frobenius()
    if A.squared_norm and frobenius and A.squared_norm > 10 * frobenius / A.shape[1]:
        return [Choice(methods.PDHG(), policies.Guarded()), Choice(methods.PDHG(), policies.Classic())]
    if modulus and A.squared_norm and not problem.g.strong_convexity:
        accelerated = policies.Accelerated(ratio=A.squared_norm * (4 / modulus) ** 2, modulus=0.35 * modulus)
        return [Choice(methods.PDHG(), accelerated), Choice(methods.Halpern())]
    return [Choice(methods.Halpern())]
