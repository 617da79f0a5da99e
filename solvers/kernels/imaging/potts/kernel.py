"""The kernel of PDHG for the Potts model."""

from math import sqrt

from ....core.records import Measure
from ....methods.extrapolated.base import Extrapolated
from ....problems import Potts
from ....runtime.arrays import Array
from ..bands import MOST_AT_ONCE, BandKernel
from .gap import measure_rows
from .sweep import sweep


class PottsKernel(BandKernel):
    sweep = staticmethod(sweep)

    def __init__(self, method: Extrapolated, problem: Potts) -> None:
        super().__init__(method, (problem.costs, problem.mu), *problem.costs.shape[1:])
        self.problem, self.labels = problem, len(problem.costs)

    def scratch(self) -> tuple[Array, Array]:
        return self.padded(4 + MOST_AT_ONCE, 1 + 5 * self.labels), self.padded(2, self.labels + 1, float)

    def measure(self) -> Measure:
        energy, bound, *squares = self.measure_with(measure_rows, self.model)
        return self.problem.measure_from(energy, bound, *map(sqrt, squares))
