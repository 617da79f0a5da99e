"""Another library as a contender."""

import dataclasses
import dis
import importlib
import inspect
import math
from abc import abstractmethod
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy.certificates.rays import mapped_ray
from ..core.context import Context
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Need, Outcome, Status, Steps
from ..core.starts import checked_start
from ..runtime import clock
from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.parameters import Parameters, Positive
from .stopping import Stop

_CLAIMS = {
    "infeasible": "says that the problem is infeasible",
    "unbounded": "says that the problem is unbounded",
    "time_limit": "reached its time limit",
    "max_iter": "reached its limit on iterations",
}
# Each prox step shrinks the distance to y by this factor, and magnifies rounding by as much.
_CONTRACTION, _PROX_STEPS = 100.0, 8


@dataclass
class Answer(Parameters):
    """What an `Outside` solver returns, where that is more than x and y.

    Parameters
    ----------
    status, message
        Why the library gave up, and its own words. Without a status it claims a solution, which `error` then judges.
    flat
        True if x, y and the ray are vectors that the problem's `f`, `g` and `A` take, rather than those of a result.
    ray
        The proof of the status: a direction of y for `infeasible`, and of x for `unbounded`. It is checked as our own
        rays are, and the run is `inaccurate` if it fails. Without it, the status is only the word of the library.
    """

    x: ArrayLike | None = None
    y: ArrayLike | None = None
    status: Literal["infeasible", "unbounded", "time_limit", "max_iter"] | None = None
    message: str = ""
    flat: bool = False
    ray: ArrayLike | None = None


@dataclass
class Outside(Method):
    """A call to another library, whose answer our stopping rule judges. Only `solve` must be written.

    Its seconds are those of that call, after an untimed `warm_up`. It has no matvecs, and one iteration.
    """

    takes_policy = False
    takes_smooth = True
    offers = Need.NOTHING

    tol_factor: Positive = field(default=1.0, kw_only=True)
    """The library gets this times `stop.tol`. Lower it where the library's own measure is looser than ours."""

    @abstractmethod
    def solve(self, problem: Problem, stop: Stop) -> Answer | tuple[ArrayLike | None, ArrayLike | None]:
        """Return x and y in the shapes and units of a result's. y may be None where g is strongly convex."""

    def warm_up(self) -> None:
        """Do what only the first call of a process would pay for. By default, import what `solve` itself imports."""
        _import_what_it_names(inspect.unwrap(type(self).solve))

    def start(self, context: Context) -> None:
        super().start(context)
        context.matvecs = math.nan
        self.stop = Stop(tol=context.tol)
        """The driver replaces it with the run's."""
        self.has_answer = False
        self.ray: Array | None = None

    def step(self, steps: Steps) -> None:
        stop = dataclasses.replace(self.stop, tol=self.stop.tol * self.tol_factor)
        with clock.paused():
            self.warm_up()
        returned = self.solve(self.context.problem, stop)
        with clock.paused():
            if isinstance(returned, tuple) and len(returned) == 2:
                returned = Answer(*returned)
            if not isinstance(returned, Answer):
                raise TypeError(f"{self.name}.solve must return (x, y) or an Answer, not {type(returned).__name__}")
            self.outcome = self._take(returned)

    def _take(self, answer: Answer) -> Outcome:
        """Move to the answer. Return the outcome for the case that it does not meet the stopping rule."""
        problem, said = self.context.problem, f" ({answer.message})" if answer.message else ""
        self.has_answer = answer.x is not None and _is_finite(answer.x) and _is_finite(answer.y)
        is_whole = True
        if self.has_answer:
            try:
                x = checked_start("x", answer.x, self.x) if answer.flat else problem._flat_primal(answer.x)
                self.x = problem.f.nearest(np.array(x, self.x.dtype))
                if answer.y is None:
                    is_whole = _fill_in_y(problem, self.x, self.y)
                else:
                    y = checked_start("y", answer.y, self.y) if answer.flat else problem._flat_dual(answer.y)
                    self.y = problem.g.nearest(np.array(y, self.y.dtype))
            except ParameterError as error:
                raise ValueError(f"the {error.parameter[0]} that {self.name} returned {error.cause}") from None
        if answer.status in ("infeasible", "unbounded") and answer.ray is not None:
            self.ray = self._flat_ray(answer)
        if answer.status is not None:
            return Outcome(Status(answer.status), f"{self.name} {_CLAIMS[answer.status]}{said}")
        if answer.x is None:
            return Outcome(Status.INACCURATE, f"{self.name} returned no x{said}")
        if not self.has_answer:
            return Outcome(Status.DIVERGED, f"{self.name} returned NaN or infinity{said}")
        if not is_whole:
            cause = "returned no y, and x does not determine it here, so x cannot be confirmed"
            return Outcome(Status.INACCURATE, f"{self.name} {cause}{said}")
        advice = "so ask more of it with a lower solver.tol_factor"
        return Outcome(Status.INACCURATE, f"the answer of {self.name}{said} misses the stopping rule, {advice}")

    def _flat_ray(self, answer: Answer) -> Array:
        """Return the ray in the coordinates of f or g. One that is not finite becomes 0, which proves nothing."""
        problem, is_dual = self.context.problem, answer.status == "infeasible"
        start, reported = (problem.y0, problem.dual) if is_dual else (problem.x0, problem.primal)
        if not _is_finite(answer.ray):
            return np.zeros_like(start)
        like = start if answer.flat else np.asarray(reported(start))
        try:
            ray = checked_start("ray", answer.ray, like)
        except ParameterError as error:
            raise ValueError(f"the ray that {self.name} returned {error.cause}") from None
        flattened = problem._flat_dual if is_dual else problem._flat_primal
        return ray if answer.flat else mapped_ray(flattened, like.reshape(-1), ray)


def _is_finite(given: Any) -> bool:
    """Tell whether all numbers are finite. Anything else passes, and is refused by the check of its shape."""
    if isinstance(given, dict):
        return all(map(_is_finite, given.values()))
    array = np.asarray(given)
    return array.dtype.kind not in "fc" or bool(np.isfinite(array).all())


def _fill_in_y(problem: Problem, x: Array, y: Array) -> bool:
    """Maximise <Ax, y> - g(y) over each block in which that has one solution. Return whether all do."""
    Ax, blocks = problem.A.apply(x), problem.g.as_blocks(y.size)
    for g, span in blocks:
        if g.strong_convexity > 0:
            step = _CONTRACTION / g.strong_convexity
            for _ in range(_PROX_STEPS):
                y[span] = g.prox(y[span] + step * Ax[span], step)
    return all(g.strong_convexity > 0 or g.reach(y[span]) == 0 for g, span in blocks)


def _import_what_it_names(function: Callable[..., Any]) -> None:
    """Import the modules that the import statements of a function name. One that fails is left to the call."""
    module = ""
    for instruction in dis.get_instructions(function):
        if instruction.opname in ("IMPORT_NAME", "IMPORT_FROM"):
            is_module = instruction.opname == "IMPORT_NAME"
            module = instruction.argval if is_module else module
            with suppress(Exception):
                importlib.import_module(module if is_module else f"{module}.{instruction.argval}")
