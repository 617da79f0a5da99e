"""What the driver remembers in order to judge a run: the last confirmation, and the best point."""

import math

from ..accuracy.confirmation import Verdict
from ..accuracy.error import proven_gap
from ..core.method import Method
from ..core.problem import Problem
from ..core.records import Measure, Point
from ..runtime.state import Stateful

# A refused point is followed by another confirmation once the run has grown by this factor, at the latest.
_PATIENCE = 1.2
# A run that has met the limit of double precision may grow by this factor, and these iterations, before it gives up.
_LAST_GROWTH, _LAST_ITERATIONS = 2, 200
# An error says little until it is small. It holds up if the confirmation finds less than this multiple of it.
_SMALL, _NEARLY = 0.1, 3.0
# A point is worth a copy when it lowers the objective by this share, even if its error has not halved.
_CLEAR_LEAD = 0.05


class Confirmations(Stateful):
    """Confirms each `error` below the tolerance. That is costly, so a refusal stands until the run has moved on."""

    unsaved = ("verdict",)

    def __init__(self) -> None:
        self._refused_at, self._error, self._confirmed_error = 0, 0.0, 0.0
        self._gives_up_at = math.inf
        self.verdict: Verdict | None = None
        """The verdict on the last point, if that was put to the confirmation."""

    def checked(self, measure: Measure, problem: Problem, method: Method, tol: float, iteration: int) -> Measure:
        """Return the measure, with its error raised to what the confirmation found or is expected to find."""
        self.verdict = None
        expected = self._confirmed_error * (measure.error / self._error if measure.error < self._error else 1.0)
        if not measure.error < tol or (expected >= tol and iteration < _PATIENCE * self._refused_at):
            return measure._replace(error=expected) if expected > measure.error else measure
        self.verdict = verdict = problem._confirm(method.point(), tol)
        if verdict is None:
            return measure
        self._refused_at, self._error, self._confirmed_error = iteration, measure.error, verdict.error
        if verdict.limit is not None:
            self._gives_up_at = min(self._gives_up_at, _LAST_GROWTH * iteration + _LAST_ITERATIONS)
        return Measure(verdict.objective if verdict.error < tol else measure.objective, verdict.error, measure.size)

    def at_limit(self, measure: Measure, problem: Problem, method: Method) -> Measure:
        """Return the measure of a run's last point, with its error raised if that is small and does not hold up."""
        if not 0 < (tol := _NEARLY * measure.error) < _SMALL:
            return measure
        verdict = problem._confirm(method.point(), tol)
        return measure._replace(error=verdict.error) if verdict is not None and verdict.error >= tol else measure

    def limit(self, iteration: int) -> str | None:
        """Return why the run cannot be confirmed, once it has had its time to get past the rounding."""
        return self.verdict.limit if self.verdict is not None and iteration >= self._gives_up_at else None


class BestPoint(Stateful):
    """A copy of the best point so far, to within a factor of 2 in `error`."""

    def __init__(self) -> None:
        self.point: Point | None = None
        self.measure, self.iteration = Measure(math.nan, math.nan), 0

    def offer(self, measure: Measure, method: Method, iteration: int, floor: float | None) -> None:
        """`floor` is that of the objective's scale where the objective ranks the points, and else None."""
        if floor is not None:
            self.doubt(proven_gap(self.measure.objective, measure.objective, floor))
        if _is_clearly_better(measure, self.measure, floor):
            x, y, _, _ = method.point()
            self.point, self.measure, self.iteration = Point(x.copy(), y.copy()), measure, iteration

    def doubt(self, error: float) -> None:
        """Take note that the run has not got below this error. An earlier point with a smaller one was misjudged."""
        if self.measure.error < error:
            self.measure = self.measure._replace(error=error)

    def beats(self, measure: Measure, floor: float | None) -> bool:
        return _is_clearly_better(self.measure, measure, floor)


def _is_clearly_better(one: Measure, other: Measure, floor: float | None) -> bool:
    """Tell whether the point of `one` measure is better than that of the `other` by a margin.

    The objective counts too, since the relative `error` stays level while that falls towards 0 or blows up.
    """
    if not math.isfinite(other.error + other.size):
        return math.isfinite(one.error + one.size)
    if floor is not None:
        lead = proven_gap(other.objective, one.objective, floor)
        return lead > _CLEAR_LEAD or (lead > 0 and one.error < other.error / 2)
    is_far_lower = (abs(one.objective) or math.inf) < (abs(other.objective) or math.inf) / 10
    return one.error < min(other.error / 2, _SMALL) or (one.error <= 2 * other.error and is_far_lower)
