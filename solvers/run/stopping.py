"""When a run ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ..accuracy.error import largest
from ..core.records import Move, Need
from ..runtime.errors import ParameterError
from ..runtime.parameters import Count, NonNegative, Parameters, Positive

RULES = (
    "error", "step_l2", "step_max", "dual_change", "residual_mean", "residual_sum", "smoothed_gap", "relative_kkt"
)  # fmt: skip


@dataclass
class Stop(Parameters):
    """When a run ends: once the rule's quantity is below `tol`, or at a limit.

    Parameters
    ----------
    rule, tol
        The quantity, which may be the name of a metric, and the value below which the run is `converged`.
    max_iter, max_seconds
        The limits. The second is compared with `wall_seconds`.
    beta
        The smoothing of the smoothed gap; 0 gives the ordinary duality gap.
    atol
        An absolute tolerance on the objective under the rule `error`, for a problem whose optimum is 0.
    """

    rule: str = "error"
    tol: NonNegative = 1e-6
    max_iter: Count = 100_000
    max_seconds: Positive | None = None
    beta: NonNegative = 1.0
    atol: NonNegative = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.atol and not (self.rule == "error" and self.tol):
            raise ParameterError("atol", "needs the rule error and a tol above 0, which still judges the constraints")
        if self.atol and math.isinf(self.atol / self.tol):
            raise ParameterError("atol", f"is too large beside a tol of {self.tol:g}: their ratio overflows")


class MoveRule(NamedTuple):
    """A paper's rule: a function of the last move and of the shape of A, tested after every iteration."""

    needs: Need
    quantity: Callable[[Move, int, int], float]


MOVE_RULES = {
    "step_l2": MoveRule(Need.NORMS, lambda move, rows, columns: math.sqrt(move.dx2 + move.dy2)),
    "step_max": MoveRule(Need.LARGEST, lambda move, rows, columns: largest(move.dx_max, move.dy_max)),
    "dual_change": MoveRule(Need.NORMS, lambda move, rows, columns: math.sqrt(move.dy2) / max(rows, 1)),
    "residual_sum": MoveRule(
        Need.RESIDUALS, lambda move, rows, columns: largest(move.primal_residual, move.dual_residual)
    ),
    "residual_mean": MoveRule(
        Need.RESIDUALS,
        lambda move, rows, columns: largest(move.primal_residual / columns, move.dual_residual / max(rows, 1)),
    ),
}


def next_test(iteration: int) -> int:
    """Return the next iteration at which to test `error`: at most 10 iterations or 2% away.

    The tests fall on multiples of the spacing, so the rows of the trace do not shift them.
    """
    spacing = 10 << max(0, (iteration // 500).bit_length() - 1)
    return (iteration // spacing + 1) * spacing
