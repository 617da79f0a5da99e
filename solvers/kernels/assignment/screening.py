"""The list of the entries of an assignment or transport plan that can move.

An entry at 0 whose reduced cost exceeds a margin stays at 0 until the multipliers have fallen by that margin. So the
kernels iterate on a list of the other entries, and scan all costs again when the multipliers have fallen that far.
"""

from typing import cast

import numpy as np

from ...core.context import Context
from ...problems.matching.plan import PlanProblem
from ...runtime.arrays import Array
from . import loops

# The work done on one list, in passes over all entries. Below the first value the scans cost most, so the margin
# grows. At the second the list costs most, so the margin shrinks.
SHORT_LIFE, _LONG_LIFE = 0.6, 3.0
# Only this share of the margin is used, so that rounding cannot hide an entry that is about to move.
SAFE_SHARE = 0.999


class Screening:
    """The state that both kernels share. The list is `starts`, `listed` (its columns) and `costs`, as in `loops`."""

    context: Context

    def _start_screening(self, context: Context) -> None:
        self.problem = problem = cast(PlanProblem, context.problem)
        self.m, self.n = problem.minimised.shape
        self.starts, self.listed, self.costs = np.zeros(self.m + 1, np.uint64), np.empty(0, np.uint32), np.empty(0)
        self.scanned_y = context.y0.copy()
        cost_spacing = problem.centred.spacing if is_zero(context.x0) else problem.spread / problem.longer
        self.margin = self.usual_margin = 2 * cost_spacing
        self.lifetime = 0  # the most iterations on the present list; 0 before the first scan
        self.visited = 0  # the number of entries that all iterations have touched

    def _use_list(self, starts: Array, columns: Array, costs: Array, y: Array) -> None:
        self.starts, self.listed, self.costs, self.scanned_y = starts, columns, costs, y.copy()
        self.lifetime = int(_LONG_LIFE * self.m * self.n / max(costs.size, self.m, self.n)) + 1

    def _halve_margin(self) -> None:
        self.margin = max(self.margin / 2, 1e-6 * self.usual_margin)

    def _to_dense(self, x: Array) -> Array:
        dense = np.zeros((self.m, self.n))
        dense[np.repeat(np.arange(self.m), np.diff(self.starts).astype(int)), self.listed] = x
        return dense

    def _shortfall(self, y: Array, has_list: bool) -> float:
        """Return the weighted sum of the negative reduced costs, from the list if no other entry can have one."""
        if has_list and loops.largest_fall(self.scanned_y, y, self.m) < SAFE_SHARE * self.margin:
            return float(loops.listed_shortfall(self.starts, self.listed, self.costs, y, self.problem.row_caps))
        return float(loops.dense_shortfall(self.problem.minimised, y, self.problem.row_caps))

    def _cost_of_start(self) -> float:
        x0 = self.context.x0
        return 0.0 if is_zero(x0) else float(np.einsum("i,i", self.problem.minimised.reshape(-1), x0))


def is_zero(x0: Array) -> bool:
    """Tell whether x0 is a broadcast zero. Other zero vectors would take a pass over memory to detect."""
    return x0.strides == (0,) and not x0[0]
