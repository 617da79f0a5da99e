"""A method turns its state into the next state. It never prints, stops, times or records."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ..runtime.arrays import Array, inner
from ..runtime.errors import Unsuitable
from ..runtime.parameters import Named, Parameters
from ..runtime.state import Stateful
from .context import Context
from .problem import Problem
from .records import Measure, Move, Need, Outcome, Point, Steps


@dataclass
class Method(Parameters, Named, Stateful, ABC):
    """The base of all methods. A subclass is a dataclass that writes `step`, which updates `self.x` and `self.y`.

    Its fields are its config keys, and `start` adds the state as further attributes. Each run works on its own copy,
    so one object can be passed to many runs.

    Attributes
    ----------
    revision
        Raise it when a fix changes results, which makes stored runs stale.
    takes_policy
        False for a method with a step rule of its own: it ignores `steps`, and gives tau and sigma in `columns`.
    takes_smooth
        Whether it handles the smooth term h.
    takes_theta
        Whether `step` honours `steps.theta`.
    steps_on_whole_operator
        False for a coordinate method, whose steps are not bounded through |A|.
    offers
        The scalars that `move` can give.
    balancing_safety
        The share of the bound on tau*sigma at which the method's paper balances residuals.
    """

    revision: ClassVar[int] = 1
    takes_policy: ClassVar[bool] = True
    takes_smooth: ClassVar[bool] = False
    takes_theta: ClassVar[bool] = False
    steps_on_whole_operator: ClassVar[bool] = True
    offers: ClassVar[Need] = Need.NORMS | Need.LARGEST
    balancing_safety: ClassVar[float] = 0.9025

    def check(self, problem: Problem) -> None:
        """Raise `Unsuitable` if the method cannot solve the problem."""
        if problem.h is not None and not self.takes_smooth:
            raise Unsuitable(f"{self.name} cannot handle the smooth term of {problem.name}; try vu_condat or ac_apdhg")

    def rescales(self) -> bool:
        """Tell whether the method wants the problem equilibrated, if the run's `rescale` leaves that open."""
        return False

    def reformulate(self, problem: Problem) -> Problem:
        """Return an equivalent problem to work on. It must measure and report in the same units."""
        return problem

    def start(self, context: Context) -> None:
        """Set up the state. It may be called again, to start afresh."""
        self.context = context
        self.x: Array = context.x0.copy()
        self.y: Array = context.y0.copy()
        self.outcome: Outcome | None = None
        """Set by a method that ends by itself, with a certificate for instance."""
        self._before: tuple[Array, Array] | None = None

    @abstractmethod
    def step(self, steps: Steps) -> None:
        """Do one iteration."""

    def advance(self, steps: Steps, count: int, needs: Need) -> int:
        """Do up to `count` iterations, and return how many. `needs` is what `move` will then be asked for.

        The iterates must not depend on `needs`, nor on how a run is cut into calls.
        """
        # A method with its own `move` keeps what that needs.
        remember = bool(needs) and type(self).move is Method.move
        for done in range(1, count + 1):
            if remember and done == count:
                x, y, _, _ = self.point()
                self._before = x.copy(), y.copy()
            self.step(steps)
            if self.outcome is not None:
                return done
        return count

    def move(self, needs: Need) -> Move:
        """Return the scalars of the last iteration that `needs` names."""
        if self._before is None or not needs & self.offers:
            return Move()
        x, y, _, _ = self.point()
        dx, dy = x - self._before[0], y - self._before[1]
        Adx = self.context.problem.A.apply(dx)
        return Move(
            dx2=inner(dx, dx),
            dy2=inner(dy, dy),
            dy_Adx=inner(dy, Adx),
            Adx2=inner(Adx, Adx),
            dx_max=float(np.abs(dx).max(initial=0)),
            dy_max=float(np.abs(dy).max(initial=0)),
        )

    def _move_for_policy(self, needs: Need) -> Move:
        """Return `move` when a policy asks for it, so that its cost is work and not measuring."""
        return self.move(needs)

    def point(self) -> Point:
        """Return the point to measure and report, where f and g are finite. The next step may overwrite its arrays."""
        return Point(self.x, self.y)

    def measure(self) -> Measure:
        return self.context.problem.measure(self.point())

    def columns(self) -> dict[str, float]:
        """Return further columns of the trace."""
        return {}

    def extras(self) -> dict[str, Any]:
        """Return further results: arrays, numbers and text."""
        return {}

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        """Return steps with tau/sigma = ratio that use this share of the classical bound on tau*sigma."""
        root = math.sqrt(share / context.squared_norm())
        return Steps(root * math.sqrt(ratio), root / math.sqrt(ratio))

    def enlargement(self) -> float | None:
        """Return the factor by which tau*sigma may exceed the classical bound, where one is known."""
        return None

    def retuned(self, old: Steps, new: Steps) -> Steps:
        """Return the steps to use when a policy asks for `new`. It matters if the bound is not on tau*sigma alone."""
        return new

    def energy(self, steps: Steps, move: Move) -> float:
        """Return the squared length of a move in the norm in which the method is nonexpansive. Needs `Need.NORMS`."""
        return move.dx2 / steps.tau - 2 * move.dy_Adx + move.dy2 / steps.sigma

    def _variant_for(self, problem: Problem) -> "Method":
        """Return the method that does this one's work on the problem, which is usually the method itself."""
        return self

    def _gradient_at(self, x: Array) -> Array | None:
        h = self.context.problem.h
        return None if h is None else np.array(h.gradient(x), x.dtype)  # a user's may be x itself

    def _returns_best_point(self) -> bool:
        """Tell whether a run that ends at a limit returns its best point. A method under study returns its last."""
        return False

    def _relaxation(self) -> float:
        return 1.0

    def _undoer(self) -> Callable[[], None] | None:
        """Return a function that takes back the last iteration, if that needs no copy of the state."""
        return None


class Kernel(Method):
    """Compiled code with the iterates of `method` on one kind of problem. It writes `advance`, `move` and `point`."""

    offers = Need.ALL

    def __init__(self, method: Method) -> None:
        self.method = method

    def start(self, context: Context) -> None:
        self.context = context
        self.outcome = None

    def step(self, steps: Steps) -> None:
        self.advance(steps, 1, Need.NOTHING)

    @abstractmethod
    def advance(self, steps: Steps, count: int, needs: Need) -> int: ...

    def proven_steps(self, context: Context, ratio: float, share: float) -> Steps:
        return self.method.proven_steps(context, ratio, share)

    def enlargement(self) -> float | None:
        return self.method.enlargement()

    def retuned(self, old: Steps, new: Steps) -> Steps:
        return self.method.retuned(old, new)

    def energy(self, steps: Steps, move: Move) -> float:
        return self.method.energy(steps, move)
