"""The one loop: stopping, the trace, the clock, divergence and checkpoints."""

import math
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from ..core.context import Context
from ..core.problem import Problem
from ..core.records import Measure, Need, Outcome, Point, Status
from ..operators.metered import meter
from ..runtime import clock
from ..runtime.errors import ParameterError
from ..runtime.parameters import Count, Parameters, Size
from ..runtime.state import Arrays, Saved, Stateful
from ..runtime.state.tracker import CannotResume, Tracker
from .callbacks import Observer
from .certifying import FeasibilityRun, Search
from .judging import BestPoint, Confirmations
from .metering import Meters
from .outside import Outside
from .post_mortem import FirstNaN, Remains, first_nan
from .result import Iterate, Result
from .smoothed_gap import smoothed_gap
from .stepper import Stepper
from .stopping import MOVE_RULES, Stop, next_test
from .trace import Recorder, next_on_grid

# Beyond this growth, rounding has erased all that the early iterates knew.
_DIVERGENT_GROWTH, _EARLY = 1e16, 10
_NEVER = 2**62
_LIMITS = Status.MAX_ITER, Status.TIME_LIMIT, Status.DIVERGED, Status.INACCURATE


class Checkpoint(Protocol):
    """Where a long run keeps its state.

    If a run cannot resume from what `load` returns, it starts afresh with a warning. A checkpoint that has a method
    `refused(notice)` gets that call in place of the warning.
    """

    def load(self) -> Saved | None: ...

    def due(self) -> bool:
        """Tell whether it is time to save. It is asked at every test of the error, and may raise, to abort the run."""

    def save(self, saved: Saved) -> None: ...


@dataclass
class Recording(Parameters):
    """What to record beside the rows of the shared grid."""

    every: Size | None = None
    snapshots: Count = 0
    smoothed_gap: bool = False


class Driver(Stateful):
    """Runs a stepper to its end. Without a `recording`, the trace has only the first and last rows.

    `given` is the problem as the user gave it, before any rescaling. `restart` returns the stepper as it began.
    """

    unsaved = (
        "stop",
        "recording",
        "_origin",
        "_given",
        "_observer",
        "_tracker",
        "_metrics",
        "_restart",
        "_feasibility_run",
        "_metric_values",
    )

    def __init__(
        self,
        stepper: Stepper,
        stop: Stop,
        recording: Recording | None,
        setup_seconds: float,
        given: Problem | None = None,
        observer: Observer | None = None,
        metrics: Mapping[str, Callable[..., float]] | None = None,
        restart: Callable[[], Stepper] | None = None,
        feasibility_run: FeasibilityRun | None = None,
    ) -> None:
        self._metrics, self._restart, self._feasibility_run = metrics or {}, restart, feasibility_run
        self._given, self._observer = given or stepper.context.problem, observer or Observer()
        self.context: Context = stepper.context
        self.stepper = stepper
        self.stop = stop
        self.recording = recording
        self.seconds = self.wall_seconds = setup_seconds
        self.pilot_iterations = 0
        if isinstance(stepper.method, Outside):
            stepper.method.stop = stop
        self._rewind()

    def save(self, arrays: Arrays) -> dict[str, Any]:
        return {"driver": super().save(arrays), "context": self.context.save(arrays)}

    def load(self, tree: dict[str, Any], arrays: Arrays) -> None:
        super().load(tree["driver"], arrays)
        self.context.load(tree["context"], arrays)

    def _rewind(self) -> None:
        self.iteration = 0
        self.recorder = Recorder(self.recording.snapshots if self.recording else 0)
        self._meters = Meters(self._metrics, self._given)
        self._metric_values: dict[str, float] = {}
        self._tested_at = 0
        """The last iteration that passed its test."""
        self._grid_row = 0
        self._early_size = 0.0
        self._confirmations, self._best = Confirmations(), BestPoint()
        self._search = Search(self.context, self._feasibility_run, self._is_cut_short)
        self._quantity = math.nan
        """The last value of the stopping rule's quantity, if the rule is not `error`."""

    def run(self, checkpoint: Checkpoint | None = None) -> Result:
        try:
            return self._run(checkpoint)
        except BaseException as error:
            found = self._first_nan(checkpoint) if isinstance(error, Exception) else None
            if found:
                error.add_note(f"In this run, {found}.")
            vars(error)["remains"] = Remains(self.iteration, self.recorder.trace(), self.recorder.snapshots(), found)
            raise

    def _first_nan(self, checkpoint: Checkpoint | None, last: int | None = None) -> FirstNaN | None:
        if self._restart is None or self.pilot_iterations or isinstance(self.stepper.method, Outside):
            return None
        last = next_test(self.iteration) if last is None else last
        return first_nan(self.stepper, self._restart, self._tested_at, last, getattr(checkpoint, "due", lambda: None))

    def _run(self, checkpoint: Checkpoint | None) -> Result:
        has_resumed = checkpoint is not None and self._resume(checkpoint)
        self._origin = clock.now() - self.wall_seconds
        if has_resumed:
            self._advance()
        while True:
            measure = self._measure()
            if self._metrics:
                self._metric_values = self._meters.values(self.stepper.method, measure, self._reported)
            outcome = self._certified(self._judge(measure), measure)
            self._record(measure, final=outcome is not None)
            self._observer.show(self.iteration, clock.now() - self._origin, measure.objective, measure.error, self.stop)
            if outcome is None:
                self._tested_at = self.iteration
                if checkpoint is not None and checkpoint.due():
                    self._save_to(checkpoint)
                self._advance()
            elif not self._starts_again(outcome):
                result = self._result(measure, outcome)
                if outcome.status == Status.DIVERGED and (found := self._first_nan(checkpoint, self.iteration)):
                    extras = result.extras | {"first_nan": found.iteration}
                    return replace(result, message=f"{result.message}; {found}", extras=extras)
                return result

    def _resume(self, checkpoint: Checkpoint) -> bool:
        """Load the checkpoint's state, if it has one that can be restored in full. Return whether it had."""
        self._tracker = Tracker(self.stepper, self.context.problem, self._given)
        try:
            if saved := checkpoint.load():
                self._tracker.load(self, saved, warm_up=self.stepper.method.measure)
        except CannotResume as reason:
            getattr(checkpoint, "refused", warnings.warn)(f"the run started afresh, because {reason}")
            return False
        return bool(saved)

    def _save_to(self, checkpoint: Checkpoint) -> None:
        self.wall_seconds = clock.now() - self._origin
        checkpoint.save(self._tracker.save(self))
        self._origin = clock.now() - self.wall_seconds

    def _measure(self) -> Measure:
        method = self.stepper.method
        measure = method.measure()
        if math.isnan(measure.error) and math.isfinite(measure.size) and self._best.point is not None:
            measure = measure._replace(error=1.0)  # only the objective has overflowed, and the method may come back
        if self.stop.rule == "error":
            measure = self._confirmations.checked(measure, self.context.problem, method, self.stop.tol, self.iteration)
            if self._confirmations.verdict is not None:
                self._retract(measure.error)
            elif self.stop.tol and self._limit() is not None:
                last = self._confirmations.at_limit(measure, self.context.problem, method)
                if last is not measure:
                    self._retract((measure := last).error)
        if (floor := self.context.problem._ranking_floor()) is not None:
            self.recorder.retract_undercut(measure.objective, floor)
        if method._returns_best_point():
            self._best.offer(measure, method, self.iteration, floor)
        return measure

    def _retract(self, error: float) -> None:
        self.recorder.retract(error)
        self._best.doubt(error)

    def _limit(self) -> tuple[Status, str, str] | None:
        """Return the status, the description and the key of the limit that the run has reached, if any."""
        if self.iteration >= self.stop.max_iter:
            return Status.MAX_ITER, f"{self.iteration} iterations", "stop.max_iter"
        if self.stop.max_seconds is not None and clock.now() - self._origin >= self.stop.max_seconds:
            return Status.TIME_LIMIT, f"{self.stop.max_seconds:g} s", "stop.max_seconds"
        return None

    def _next_row(self) -> int:
        if self.recording is None:
            return _NEVER
        every = self.recording.every
        return min(self._grid_row, (self.iteration // every + 1) * every if every else _NEVER)

    def _advance(self) -> None:
        """Iterate up to the next row or test, or until a paper's rule is met."""
        stop, stepper = self.stop, self.stepper
        target = min(self._next_row(), next_test(self.iteration), stop.max_iter)
        for_trace = Need.RESIDUALS & stepper.method.offers if self.recording else Need.NOTHING
        is_tested_at_target = stop.rule in ("error", "relative_kkt") or stop.rule in self._metrics
        if is_tested_at_target and self._observer.callback is None and not self._meters.averages:
            self._timed(target - self.iteration, for_trace)
            return
        rule = MOVE_RULES.get(stop.rule)
        needs = rule.needs if rule else Need.NOTHING
        rows, columns = self.context.A.shape
        while self.iteration < target:
            self._timed(1, needs | for_trace if self.iteration + 1 == target else needs)
            if self._meters.averages:
                self._meters.add_iterate(stepper.method.point())
            if self._observer.callback is not None:
                self._observer.call_back(self.iteration, Iterate(**self._reported(stepper.method.point(), copies=True)))
            if not is_tested_at_target:
                self._quantity = rule.quantity(stepper.move(needs), rows, columns) if rule else self._gap()
                self._note_passage(stop.rule, self._quantity)
            if self._quantity < stop.tol or stepper.method.outcome or self._observer.outcome:
                return

    def _timed(self, count: int, needs: Need) -> None:
        began, metered = clock.now(), meter.products
        self.iteration += self.stepper.advance(count, needs)
        self.seconds += clock.now() - began
        self.context.matvecs += meter.products - metered

    def _note_passage(self, name: str, value: float) -> None:
        counted = math.nan if isinstance(self.stepper.method, Outside) else self.iteration
        self.recorder.add_quantity(name, value, counted, self.context.matvecs, self.seconds)

    def _gap(self) -> float:
        return smoothed_gap(self.context.problem, self.stepper.method.point(), self.stop.beta, self.stop.beta)

    def _judge(self, measure: Measure) -> Outcome | None:
        stop, k = self.stop, self.iteration
        if k == 0 and (plain := self.context.problem.outcome()):
            return plain
        if k <= _EARLY and math.isfinite(measure.size):
            self._early_size = max(self._early_size, measure.size)
        finite = math.isfinite(measure.error) and math.isfinite(measure.size)
        # A method that keeps its best point can afford to wander, and adapts its steps to come back.
        has_grown = measure.size > _DIVERGENT_GROWTH * (1 + self._early_size) and self._best.point is None
        if not finite or has_grown:
            sign = f"grew to {measure.size:.1e}" if finite else "overflowed or became NaN"
            advice = "the steps are too large, so try policy=classic, guarded or backtrack"
            if self.stepper.policy is None:
                advice = "check that the problem has a solution"
            return Outcome(Status.DIVERGED, f"the iterates {sign} by iteration {k}: {advice}")
        if stop.rule == "relative_kkt":
            self._quantity = self.context.problem._relative_kkt(self.stepper.method.point())
        self._quantity = self._metric_values.get(stop.rule, self._quantity)
        quantity = measure.error if stop.rule == "error" else self._quantity
        if quantity < stop.tol:
            return Outcome(Status.CONVERGED, f"{stop.rule} fell below {stop.tol:g}")
        standing = f"{stop.rule} is {quantity:.1e}, not below {stop.tol:g}"
        if limit := self._confirmations.limit(k):
            return Outcome(Status.INACCURATE, limit)
        if own := self.stepper.method.outcome:
            if own.status == Status.CONVERGED and self._confirmations.verdict is not None:
                return Outcome(Status.INACCURATE, f"{own.message}; but on a closer look {standing}")
            is_judged = isinstance(self.stepper.method, Outside) and self.stepper.method.has_answer
            return Outcome(own.status, f"{own.message}; {standing}") if is_judged else own
        if ended := self._observer.outcome:
            return Outcome(
                ended.status, f"{ended.message} after {k} iterations: {standing}; x0 and y0 can go on from it"
            )
        if (reached := self._limit()) is None:
            return None
        status, limit, key = reached
        return Outcome(status, f"did not converge in {limit}: {standing}; raise {key} or try other steps")

    def _certified(self, outcome: Outcome | None, measure: Measure) -> Outcome | None:
        """Return the outcome that a certificate proves, and else the one given. Only a proof counts as work."""
        search, method = self._search, self.stepper.method
        if isinstance(method, Outside):
            return outcome and search.checked(outcome, method, self.stop.max_iter)
        if outcome is None:
            search.look(method.point, measure, self.iteration)
        elif outcome.status == Status.DIVERGED:
            search.look_last(method.point, self.iteration, self.stop.max_iter)
        if (proved := search.outcome()) is None:
            return outcome and search.annotated(outcome)
        self.context.matvecs += search.matvecs()
        self.seconds += search.seconds
        return proved

    def _is_cut_short(self) -> bool:
        return self._observer.outcome is not None or clock.now() - self._origin >= (self.stop.max_seconds or math.inf)

    def _record(self, measure: Measure, final: bool) -> None:
        k, recording, method = self.iteration, self.recording, self.stepper.method
        counted = math.nan if isinstance(method, Outside) else k
        self.recorder.add_error(measure.error, measure.objective, counted, self.context.matvecs, self.seconds)
        if self.stop.rule != "error":
            self._note_passage(self.stop.rule, self._quantity)
        for name, value in self._metric_values.items():
            self._note_passage(name, value)
        on_grid = k == self._grid_row
        if on_grid:
            self._grid_row = next_on_grid(k) if recording else _NEVER
        if not (on_grid or final or (recording and recording.every and k % recording.every == 0)):
            return
        row = {"iteration": k, "objective": measure.objective, "error": measure.error}
        move = self.stepper.move(Need.RESIDUALS) if k and recording and Need.RESIDUALS in method.offers else None
        row["primal_residual"] = move.primal_residual if move else math.nan
        row["dual_residual"] = move.dual_residual if move else math.nan
        row |= {**self.stepper.columns(), "elapsed": self.seconds, "work": self.context.matvecs}
        if self.stop.rule == "smoothed_gap" or (recording and recording.smoothed_gap):
            row["smoothed_gap"] = self._gap()
        if self.stop.rule == "relative_kkt":
            row["relative_kkt"] = self._quantity
        if self._given._has_trace_columns():
            row |= self._given.trace_columns(self.context.problem.primal(method.point().x))
        if self._metrics:
            if taken := row.keys() & self._metrics.keys():
                raise ParameterError("metrics", f"cannot have the name {min(taken)}, which a column of this run has")
            row |= self._metric_values
        self.recorder.add_row(row)
        self.recorder.add_snapshot(k, lambda: self.context.problem.snapshot(method.point()))

    def _starts_again(self, outcome: Outcome) -> bool:
        policy = self.stepper.policy
        if policy is None or self.iteration == 0 or outcome.status not in (Status.CONVERGED, Status.MAX_ITER):
            return False
        steps = None if self._observer.outcome else policy.again(self.stepper.steps)
        if steps is None:
            return False
        began, metered = clock.now(), meter.products
        self.stepper.restart(steps)
        self.seconds += clock.now() - began
        self.context.matvecs += meter.products - metered
        self.pilot_iterations += self.iteration
        self._rewind()
        return True

    def _reported(self, point: Point, copies: bool = False) -> dict[str, Any]:
        """Return the fields of an `Iterate`, in the user's shapes and units."""
        x, y = self.context.problem.primal(point.x), self.context.problem.dual(point.y)
        if copies:
            x, y = (
                np.array(each) if np.may_share_memory(each, own) else each
                for each, own in zip((x, y), point[:2], strict=True)
            )
        return {"x": x, "y": y, "_values": self._given._values(x), "_duals": self._given._duals(x, y)}

    def _result(self, measure: Measure, outcome: Outcome) -> Result:
        problem, method, policy = self.context.problem, self.stepper.method, self.stepper.policy
        point = method.point()
        verdict, best = self._confirmations.verdict, self._best
        if outcome.status == Status.CONVERGED and verdict is not None and any(verdict.zeros):
            point = Point(point.x * (not verdict.zeros[0]), point.y * (not verdict.zeros[1]))
        elif (feasible := self._search.feasible_point) is not None:
            measure = problem.measure(point := Point(feasible, problem.y0))
        elif outcome.status in _LIMITS and best.point is not None and best.beats(measure, problem._ranking_floor()):
            point, measure = best.point, best.measure
            returned = f"the result is the better point of iteration {best.iteration}, with error {measure.error:.1e}"
            outcome = Outcome(outcome.status, f"{outcome.message}; {returned}")
        extras = {**problem.extras(point, measure), **method.extras(), **(policy.extras() if policy else {})}
        extras |= self._search.extras()
        if self.pilot_iterations:
            extras["pilot_iterations"] = self.pilot_iterations
        return Result(
            status=outcome.status,
            message=outcome.message,
            objective=float(measure.objective),
            error=float(measure.error),
            iterations=self.iteration,
            matvecs=self.context.matvecs,
            seconds=self.seconds,
            **self._reported(point),
            trace=self.recorder.trace(),
            reached=self.recorder.reached(),
            reached_by=self.recorder.reached_by(),
            snapshots=self.recorder.snapshots(),
            extras=extras,
            kernel="outside" if isinstance(method, Outside) else self.stepper.kernel_name(),
            wall_seconds=clock.now() - self._origin,
            reductions=tuple(self.context.reductions),
        )
