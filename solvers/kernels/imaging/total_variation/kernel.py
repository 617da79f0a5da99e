"""The kernel of `rof`, `tv_l1`, `segmentation` and any other problem of their form."""

from typing import Any

from ....core.problem import Problem
from ....core.records import Measure
from ....methods.extrapolated.base import Extrapolated
from ....runtime.arrays import Array
from ..bands import MOST_AT_ONCE, Band, BandKernel
from .form import Form, Terms
from .gap import survey
from .sweep import sweep


class TotalVariationKernel(BandKernel):
    def __init__(self, method: Extrapolated, form: Form, judge: Problem, gap_of: Terms | None) -> None:
        """`judge` is the problem whose error this is, and `gap_of` its f, if the kernel can measure it."""
        super().__init__(method, form.height, form.width)
        self.form, self.judge, self.gap_of = form, judge, gap_of

    def scratch(self) -> tuple[Array, ...]:
        return self.padded(2 * MOST_AT_ONCE + 2, (self.form.kinds + 1) * self.form.channels), self.padded(1, 2, float)

    def sweep(self, state: Array, span: tuple[int, int, int], scratch: Any, steps: Any, count: int, sums: int) -> None:
        sweep(state, span, scratch[0], self.form, steps, count, sums, self.table)

    def measure(self) -> Measure:
        gauge = None if self.gap_of is None else self.judge._gauge()
        if gauge is None or not gauge.takes_kernel_sums:
            return super().measure()
        self.in_every_band(self._survey)
        objective, bound, worth, *squares = self.totals(summed=6)[:6]
        sums = gauge.kernel_sums(objective, bound, worth, *([each] for each in squares))
        if sums is None:
            return super().measure()
        return self.judge._measure_from(sums)._replace(objective=self.context.problem.objective(objective))

    def _survey(self, band: Band) -> None:
        span = band.top, band.first, band.last
        survey(band.state, span, self.reported, band.scratch[1], self.form, self.gap_of, self.table)
