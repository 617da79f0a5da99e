"""The kernel of `rof`, `tv_l1`, `segmentation` and any other problem of their form."""

from ....core.problem import Problem
from ....core.records import Measure
from ....methods.extrapolated.base import Extrapolated
from ....problems import TVL1
from ....runtime.arrays import Array
from ..bands import MOST_AT_ONCE, BandKernel
from .form import DUALISED, Form, terms_of
from .gap import measure_rows
from .sweep import sweep


class TotalVariationKernel(BandKernel):
    sweep = staticmethod(sweep)

    def __init__(self, method: Extrapolated, problem: Problem, form: Form) -> None:
        super().__init__(method, form, form.height, form.width)
        # The problem whose `error` is reported, and its f if the compiled loop can measure that error.
        self.measured, self.measured_f = problem, None
        if isinstance(problem, TVL1) and type(problem).measure is TVL1.measure:
            self.measured, self.measured_f = problem._bounded, terms_of(problem._bounded.f, form[:3], problem.x0.dtype)
        elif form.variant != DUALISED and type(problem).measure is Problem.measure:
            self.measured_f = form.f

    def scratch(self) -> tuple[Array, Array]:
        return self.padded(2 * MOST_AT_ONCE + 2, (self.model.kinds + 1) * self.model.channels), self.padded(1, 2, float)

    def measure(self) -> Measure:
        if self.measured_f is not None and (evaluator := self.measured._evaluator()).takes_kernel_sums:
            objective, bound, q_x, *squares = self.measure_with(measure_rows, (self.model, self.measured_f))
            if (sums := evaluator.kernel_sums(objective, bound, q_x, *([each] for each in squares))) is not None:
                return self.measured._measure_from(sums)._replace(objective=self.context.problem.objective(objective))
        return super().measure()
