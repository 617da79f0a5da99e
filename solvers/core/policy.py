"""A policy chooses the step sizes."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..runtime.parameters import Named, Parameters, Positive
from ..runtime.state import Stateful
from .context import Context
from .method import Method
from .problem import Problem
from .records import Move, Need, Steps


@dataclass
class Policy(Parameters, Named, Stateful):
    """The base of all step-size policies. A subclass is a dataclass whose fields are its config keys.

    A policy looks at the problem once, in `start`. After that it sees only scalars of the last move, in `update`.
    Each run works on its own copy, so a policy may change its fields.

    Attributes
    ----------
    revision
        Raise it when a fix changes results, which makes stored runs stale.
    needs
        The scalars that `update` reads. Naming fewer makes a run faster, and a policy may name fewer as it goes.
    """

    revision: ClassVar[int] = 1
    needs = Need.ALL

    def check(self, problem: Problem, method: Method) -> None:
        """Raise `Unsuitable` if the policy cannot work here."""

    def start(self, context: Context) -> Steps:
        """Return the first steps."""
        return context.method.proven_steps(context, context.ratio(None), 0.99)

    def update(self, steps: Steps, move: Move) -> Steps:
        """Return the next steps, given the move that `steps` made."""
        return steps

    def is_settled(self) -> bool:
        """Tell whether the steps will never change again, which lets a kernel run many iterations in a call."""
        return type(self).update is Policy.update

    def _period(self) -> int:
        """Return the number of iterations between calls of `update`, which a kernel can then run in one call."""
        return 1

    def again(self, steps: Steps) -> Steps | None:
        """Return steps to make the run that has just ended a pilot, and to start the run proper with them."""
        return None

    def columns(self) -> dict[str, float]:
        """Return further columns of the trace."""
        return {}

    def extras(self) -> dict[str, Any]:
        """Return further results: arrays, numbers and text."""
        return {}


@dataclass
class RatioPolicy(Policy):
    """A policy that starts from a given tau/sigma.

    Parameters
    ----------
    ratio
        The first tau/sigma. By default it is the problem's hint, or else 1.
    relative_ratio
        A factor on `ratio`, so that one grid of values serves problems with different hints.
    """

    ratio: Positive | None = None
    relative_ratio: Positive = field(default=1.0, kw_only=True)

    def start(self, context: Context) -> Steps:
        return context.method.proven_steps(context, self.first_ratio(context), 0.99)

    def first_ratio(self, context: Context) -> float:
        return context.ratio(self.ratio, self.relative_ratio)
