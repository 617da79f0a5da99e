"""The kernel of `potts`."""

from math import sqrt
from typing import Any

from ..arrays import Array, norm
from ..methods._extrapolated import Extrapolated
from ..problem import largest, relative_gap
from ..records import Measure
from .bands import MOST_AT_ONCE, Band, BandKernel
from .potts_gap import survey
from .potts_sweep import sweep


class PottsKernel(BandKernel):
    def __init__(self, method: Extrapolated, costs: Array, mu: float) -> None:
        super().__init__(method, *costs.shape[1:])
        self.model, self.labels = (costs, mu), len(costs)
        self._cost_norm = norm(costs.astype(float, copy=False))

    def scratch(self) -> tuple[Array, ...]:
        return self.padded(4 + MOST_AT_ONCE, 1 + 5 * self.labels), self.padded(2, self.labels + 1, float)

    def sweep(self, state: Array, span: tuple[int, int, int], scratch: Any, steps: Any, count: int, sums: int) -> None:
        sweep(state, span, scratch[0], self.model, steps, count, sums, self.table)

    def measure(self) -> Measure:
        self.in_every_band(self._survey)
        energy, bound, distance2, shares2, imbalance2, size2 = self.totals()[:6]
        distance, imbalance = sqrt(distance2) / (1 + sqrt(shares2)), sqrt(imbalance2) / (1 + self._cost_norm)
        return Measure(energy, largest(relative_gap(energy, bound), distance, imbalance), sqrt(size2))

    def _survey(self, band: Band) -> None:
        survey(band.state, (band.top, band.first, band.last), self.reported, band.scratch[1], self.model, self.table)
