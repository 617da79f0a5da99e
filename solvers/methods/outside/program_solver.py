"""What the libraries for quadratic and cone programs share: the conversion, and the tightening of their tolerance."""

import importlib.util
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...accuracy.certificates.rays import mapped_ray
from ...core.problem import Problem
from ...core.records import Point
from ...problems.programs.cone_conversion import ConeProgram, as_cone_program
from ...run.outside import Answer, Outside
from ...run.stopping import Stop
from ...runtime import clock
from ...runtime.arrays import Array, norm
from ...runtime.errors import Unsuitable

_LEAST_TOL, _TIGHTENING = 1e-12, 10.0
# The libraries count iterations in 32 bits, and take no time limit of 0 or infinity.
_MOST_ITERATIONS, _SHORTEST, _LONGEST = 2**31 - 1, 1e-6, 1e10


class Attempt(NamedTuple):
    """The outcome of one call to a library. x and y are those of the `ConeProgram`."""

    x: Array
    y: Array
    iterations: int
    status: Any
    """As for `Answer`."""
    message: str
    is_solved: bool
    """Whether the library has met its tolerance, so that a lower one may give a better point."""


Call = Callable[[float, int, float], Attempt]
"""Runs a library with a tolerance, and with limits on its iterations and its seconds."""


@dataclass
class ProgramSolver(Outside):
    """A library that takes a cone program. Its `name` is that of its Python package.

    A library's own measure is often looser than `error`. So while its answer misses the stopping rule, it is called
    again with a tenth of the tolerance. All calls count in its seconds, and the judging between them does not.
    """

    @abstractmethod
    def _prepared(self, program: ConeProgram) -> Call:
        """Return the call that solves the program. A later call goes on from the last, where the library can."""

    def _first_tol(self, tol: float) -> float:
        return tol

    def check(self, problem: Problem) -> None:
        if importlib.util.find_spec(self.name) is None:
            raise Unsuitable(f"{self.name} is not installed; install it, or saddlebench with the extra `contenders`")

    def warm_up(self) -> None:
        importlib.import_module(self.name)

    def extras(self) -> dict[str, Any]:
        return vars(self).get("_counts", {})  # type: ignore[no-any-return]

    def solve(self, problem: Problem, stop: Stop) -> Answer:
        deadline, iterations = clock.now() + min(stop.max_seconds or _LONGEST, _LONGEST), 0
        program = as_cone_program(problem)
        call, tol = self._prepared(program), max(self._first_tol(stop.tol), _LEAST_TOL)
        while True:
            left = min(stop.max_iter - iterations, _MOST_ITERATIONS)
            attempt = call(tol, max(left, 1), max(deadline - clock.now(), _SHORTEST))
            iterations += attempt.iterations
            self._counts = {"library_iterations": iterations, "library_tol": tol}
            if attempt.status in ("infeasible", "unbounded"):
                return Answer(None, None, attempt.status, attempt.message, flat=True, ray=_ray(program, attempt))
            x, y = program.restored(attempt.x, attempt.y)
            with clock.paused():
                passing = next((each for each in _multipliers(problem, x, y) if self._passes(problem, x, each)), None)
            if passing is not None or not attempt.is_solved or tol <= _LEAST_TOL:
                return Answer(x, y if passing is None else passing, attempt.status, attempt.message, flat=True)
            tol = max(float(f"{tol / _TIGHTENING:g}"), _LEAST_TOL)

    def _passes(self, problem: Problem, x: Array, y: Array) -> bool:
        """Tell whether the point meets the run's stopping rule. A rule on the moves of iterates asks nothing of it."""
        point, tol = Point(problem.f.nearest(np.array(x)), problem.g.nearest(np.array(y))), self.stop.tol
        if self.stop.rule != "error":
            return self.stop.rule != "relative_kkt" or problem._relative_kkt(point) < tol
        if not problem.measure(point).error < tol:
            return False
        verdict = problem._confirm(point, tol)
        return verdict is None or verdict.error < tol


def _ray(program: ConeProgram, attempt: Attempt) -> Array:
    """Return the ray that a library gives in place of y or x, in the coordinates of the problem."""
    x, y = np.zeros(attempt.x.size), np.zeros(attempt.y.size)
    if attempt.status == "infeasible":
        return mapped_ray(lambda w: program.restored(x, w)[1], y, attempt.y)
    return mapped_ray(lambda d: program.restored(d, y)[0], x, attempt.x)


def _multipliers(problem: Problem, x: Array, y: Array) -> Iterator[Array]:
    """Yield y, and then y with zeros for the constraints that have room.

    An interior-point method leaves tiny multipliers there. The confirmation judges a column by its own terms, so it
    would refuse a column that meets only such constraints, however low the tolerance.
    """
    if np.isfinite(x).all() and np.isfinite(y).all():
        yield y
        Ax = problem.A.apply(x)
        step = (norm(y) or 1.0) / (norm(Ax) or 1.0)
        yield np.where(problem.g.prox(y + step * Ax, step) == 0, 0.0, y)
