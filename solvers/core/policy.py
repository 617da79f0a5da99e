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
    """Looks at the problem once, in `start`, and after that sees only scalars of the last move, in `update`.

    The fields of a subclass are its config keys. Each run works on its own copy, so a policy may change its fields.
    """

    revision: ClassVar[int] = 1
    """Raised when a fix changes results, which makes stored runs stale."""
    needs = Need.ALL
    """The scalars that `update` reads. Naming fewer makes it faster, and a run may name fewer as it goes."""

    def check(self, problem: Problem, method: Method) -> None:
        """Raise `Unsuitable` if the policy cannot work here."""

    def start(self, context: Context) -> Steps:
        """The first steps."""
        return context.method.proven_steps(context, context.ratio(None), 0.99)

    def update(self, steps: Steps, move: Move) -> Steps:
        """The next steps, given the move that `steps` made."""
        return steps

    def is_settled(self) -> bool:
        """True once the steps will never change, which lets a kernel run many iterations in a call."""
        return type(self).update is Policy.update

    def _period(self) -> int:
        """`update` follows every so many iterations, which a kernel can then run in one call."""
        return 1

    def again(self, steps: Steps) -> Steps | None:
        """Asked when the run ends. Returning steps makes it a pilot, and starts the run proper from the beginning."""
        return None

    def columns(self) -> dict[str, float]:
        """Further columns of the trace."""
        return {}

    def extras(self) -> dict[str, Any]:
        """Further results: arrays, numbers and text."""
        return {}


@dataclass
class RatioPolicy(Policy):
    """A policy that starts from a given tau/sigma; by default the problem's hint, else 1."""

    ratio: Positive | None = None
    relative_ratio: Positive = field(default=1.0, kw_only=True)
    """Multiplies that, so that one grid of values serves problems with different hints."""

    def start(self, context: Context) -> Steps:
        return context.method.proven_steps(context, self.first_ratio(context), 0.99)

    def first_ratio(self, context: Context) -> float:
        return context.ratio(self.ratio, self.relative_ratio)
