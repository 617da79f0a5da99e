"""The accuracy of a point of a linear program, measured by compiled loops."""

import numpy as np

from ...accuracy.blocks import FAR
from ...accuracy.error import Sums
from ...accuracy.evaluator import Evaluator
from ...accuracy.terms import Terms
from ...core.records import Point
from ...operators.composed.scaled import Scaling
from ...runtime.arrays import Array
from ...runtime.compiled import Loops
from .program import Program

_loops = Loops(".loops", __package__)


class ProgramEvaluator(Evaluator):
    """`program` and `terms` describe the same scaled program, and `scaling` leads back to the user's units."""

    objective_ranks_points = False  # the user's objective may be maximised

    def __init__(self, terms: Terms, program: Program, scaling: Scaling, floor: float = 0.0) -> None:
        super().__init__(terms, floor=floor)
        c, _, row_lower, row_upper, lower, upper, _ = program
        self._tables = (
            np.array([lower, upper, c, self.weights.columns, scaling.columns]),
            np.array([row_lower, row_upper, self.weights.rows, scaling.rows]),
        )

    def sums(self, point: Point) -> Sums:
        return Sums(*_loops.error_sums(*self._tables, *self._vectors(point), FAR))

    def kkt_sums(self, point: Point) -> tuple[float, ...]:
        return _loops.kkt_sums(*self._tables, *self._vectors(point))  # type: ignore[no-any-return]

    def _vectors(self, point: Point) -> tuple[Array, ...]:
        (x, y, Ax, ATy), A = point, self.terms.A
        return x, y, A.apply(x) if Ax is None else Ax, A.adjoint(y) if ATy is None else ATy
