"""A method with its policy, as the subject of a check."""

from typing import Any, NamedTuple

from .._solve import _component, solve
from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..core.records import Status
from ..run.result import Result
from ..runtime.errors import Unsuitable
from .source import written


class Rule(NamedTuple):
    """A method, its policy if it takes one, and the seed of their random choices."""

    method: Method
    policy: Policy | None = None
    seed: int = 0
    kernel: bool = False

    @classmethod
    def of(
        cls, solver: Method | str | None, policy: Policy | str | None, seed: int = 0, kernel: bool = False
    ) -> "Rule":
        """Return the rule that `solve` would run for these arguments."""
        method = _component("solver", solver or ("auto" if policy is None else "pdhg"), Method)
        if policy is not None and not method.takes_policy:
            raise Unsuitable(f"{method.name} has a step rule of its own, and takes no policy")
        return cls(
            method, _component("policy", policy or "classic", Policy) if method.takes_policy else None, seed, kernel
        )

    def solve(self, problem: Problem, **options: Any) -> Result:
        options = {"seed": self.seed, "kernel": self.kernel, "trace": False, **options}
        result = solve(problem, self.method, self.policy, **options)
        if result.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        return result

    @property
    def components(self) -> list[Any]:
        return [self.method] if self.policy is None else [self.method, self.policy]

    def __str__(self) -> str:
        return " with ".join(map(written, self.components))
