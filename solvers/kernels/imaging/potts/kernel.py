"""The kernel of `potts`."""

from math import sqrt
from typing import TYPE_CHECKING, Any

from ....core.records import Measure
from ....methods.extrapolated.base import Extrapolated
from ....runtime.arrays import Array
from ..bands import MOST_AT_ONCE, Band, BandKernel
from .gap import survey
from .sweep import sweep

if TYPE_CHECKING:
    from ....problems.imaging.potts import Potts


class PottsKernel(BandKernel):
    def __init__(self, method: Extrapolated, problem: "Potts") -> None:
        super().__init__(method, *problem.costs.shape[1:])
        self.problem, self.model, self.labels = problem, (problem.costs, problem.mu), len(problem.costs)

    def scratch(self) -> tuple[Array, ...]:
        return self.padded(4 + MOST_AT_ONCE, 1 + 5 * self.labels), self.padded(2, self.labels + 1, float)

    def sweep(self, state: Array, span: tuple[int, int, int], scratch: Any, steps: Any, count: int, sums: int) -> None:
        sweep(state, span, scratch[0], self.model, steps, count, sums, self.table)

    def measure(self) -> Measure:
        self.in_every_band(self._survey)
        energy, bound, *squares = self.totals()[:6]
        return self.problem.measure_from(energy, bound, *map(sqrt, squares))

    def _survey(self, band: Band) -> None:
        survey(band.state, (band.top, band.first, band.last), self.reported, band.scratch[1], self.model, self.table)
