"""The first stage of a run with presolve, which iterates on the smaller program."""

import math
from contextlib import suppress

from ...core.context import Context
from ...core.method import Method
from ...core.records import Need, Point
from ...problems.programs.lp import LP
from ...reductions.presolve import Presolve
from ...run.certifying import Search
from ...run.stepper import Stepper
from ...run.stopping import next_test
from ...runtime.arrays import Array
from ...runtime.state import Stateful

# The stage ends at this share of the tolerance, if the whole program is still not solved.
_TOL_SHARE = 0.1


class PresolvedStage(Stateful):
    """Runs a method on the smaller program. `point` is its postsolved iterate, by which alone the run is judged."""

    unsaved = ("_problem", "_reduction")

    def __init__(self, context: Context, problem: LP, reduction: Presolve, smaller: LP, method: Method) -> None:
        self.context, self._problem, self._reduction = context, problem, reduction
        posed = smaller.equilibrated() if problem._rescaling_work is not None else smaller
        inner = Context(posed, threads=context.threads, use_kernels=context.use_kernels, tol=context.tol)
        self.stepper, self.search = Stepper(inner, method, None), Search(inner)
        self.point: tuple[Array, Array] = context.x0, context.y0
        self.iterations, self.kkt_at_postsolve = 0, math.inf
        self.is_over = posed.outcome() is not None
        self._count_work()

    def advance(self, count: int) -> int:
        test = next_test(self.iterations)
        done = self.stepper.advance(min(count, test - self.iterations), Need.NOTHING)
        self.iterations += done
        if self.iterations == test:
            self._test()
        self._count_work()
        return done

    def _test(self) -> None:
        smaller, point, tol = self.stepper.context.problem, self.stepper.method.point(), self.context.tol
        measure, kkt = smaller.measure(point), smaller._relative_kkt(point)
        error, search = measure.error, self.search
        self.context.matvecs += 2
        search.look(self.stepper.method.point, measure, self.iterations)
        if search.dual_ray is not None or search.primal_ray is not None:
            # A ray of the smaller program cannot be postsolved, so the whole program must yield its own.
            self.point, self.is_over = (self.context.x0, self.context.y0), True
            return
        self.is_over = not error >= _TOL_SHARE * tol
        # Postsolve takes as long as many iterations, so it waits for real progress.
        if min(error, kkt) < tol or kkt <= self.kkt_at_postsolve / 2:
            self.kkt_at_postsolve = kkt
            with suppress(ArithmeticError):
                self.point = self._reduction.invert(Point(smaller.primal(point.x), smaller.dual(point.y)))[:2]
        if kkt < _TOL_SHARE * tol:
            self.context.matvecs += 2
            self.is_over |= self._problem._relative_kkt(Point(*self.point)) >= tol

    def _count_work(self) -> None:
        self.context.matvecs += self.stepper.context.matvecs
        self.stepper.context.matvecs = 0.0
