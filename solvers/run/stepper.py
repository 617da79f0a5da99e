"""A method and its policy, stepping together."""

import copy
import math

from ..core.context import Context
from ..core.method import Method
from ..core.policy import Policy
from ..core.problem import Problem
from ..core.records import Move, Need, Steps
from ..runtime import clock
from ..runtime.errors import Unsuitable
from ..runtime.state import Stateful

_NEED_NAMES = {Need.RESIDUALS: "residuals", Need.NORMS: "norms of its moves", Need.LARGEST: "largest changes"}


def check_pair(problem: Problem, method: Method, policy: Policy | None) -> None:
    """Raise `Unsuitable` unless the three can work together."""
    method.check(problem)
    if policy is not None:
        policy.check(problem, method)
        if not policy.is_settled():
            check_offers(method, policy.needs, f"the policy {policy.name}")


def check_offers(method: Method, needs: Need, user: str) -> None:
    missing = [words for need, words in _NEED_NAMES.items() if need in needs and need not in method.offers]
    if missing:
        raise Unsuitable(f"{method.name} gives no {' or '.join(missing)}, which {user} needs")


class Stepper(Stateful):
    """Runs a copy of a method, or the problem's kernel for it, with the steps that a copy of a policy chooses."""

    def __init__(self, context: Context, method: Method, policy: Policy | None) -> None:
        self.context = context
        method = copy.deepcopy(method)._variant_for(context.problem)
        with clock.paused():  # choosing a kernel imports Numba
            self.method = (context.problem.kernel(method) if context.use_kernels else None) or method
        self._is_fused = self.method is not method
        self.policy = copy.deepcopy(policy)
        context.method = self.method
        self.method.start(context)
        self.steps = Steps(math.nan, math.nan) if self.policy is None else self.policy.start(context)
        self.used = self.steps
        """The steps of the last iteration."""
        self.since_update = 0

    def kernel_name(self) -> str:
        inner = getattr(self.method, "stepper", None)  # of a method that picks another
        if isinstance(inner, Stepper):
            return inner.kernel_name()
        return type(self.method).__name__ if self._is_fused else ""

    def restart(self, steps: Steps) -> None:
        self.method.start(self.context)
        self.steps = self.used = steps
        self.since_update = 0

    def advance(self, count: int, needs: Need) -> int:
        """Do up to `count` iterations, and return how many. `needs` is what the caller will ask of the last move."""
        method, policy, context = self.method, self.policy, self.context
        context.went_back = False
        if policy is None or policy.is_settled():
            self.used = self.steps
            return method.advance(self.steps, count, needs)
        for_policy = policy.needs
        last, period, done = for_policy | needs, policy._period(), 0
        while done < count and method.outcome is None:
            steps = self.used = self.steps
            context.went_back = False
            stretch = min(period - self.since_update, count - done)
            stretch = method.advance(steps, stretch, last if done + stretch == count else for_policy)
            done += stretch
            self.since_update = (self.since_update + stretch) % period
            if self.since_update == 0:
                wanted = policy.update(steps, method._move_for_policy(for_policy))
                if wanted is not steps:
                    self.steps = method.retuned(steps, wanted)
        return done

    def move(self, needs: Need) -> Move:
        """Return the scalars of the last iteration. They are NaN if it was undone, so that it meets no rule."""
        return Move() if self.context.went_back else self.method.move(needs)

    def columns(self) -> dict[str, float]:
        own = {} if self.policy is None else self.policy.columns()
        return {"tau": self.used.tau, "sigma": self.used.sigma, **self.method.columns(), **own}
