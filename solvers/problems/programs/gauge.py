"""The gauge of a linear program, with its sums compiled."""

import functools
import math
from types import ModuleType

import numpy as np

from ... import clock
from ...arrays import Array
from ...records import Point
from ...units.error import Errors, Gauge
from ...units.scaling import Scaling
from ...units.survey import Units
from ...units.terms import Terms
from .program import Program


class ProgramGauge(Gauge):
    """`program` is what `terms` state, and `scaling` leads back from it to the user's units."""

    def __init__(self, terms: Terms, units: Units, program: Program, scaling: Scaling) -> None:
        super().__init__(terms, units)
        c, A, row_lower, row_upper, lower, upper, _ = program
        self._tables = (
            np.array([lower, upper, c, units.scaling.columns, scaling.columns]),
            np.array([row_lower, row_upper, units.scaling.rows, scaling.rows]),
        )
        AT = A.tocsc()
        starts = np.concatenate([A.indptr[:-1], AT.indptr + np.int64(A.nnz)]).astype(np.int64)
        places = np.concatenate([A.indices, AT.indices]).astype(np.uint32)
        self._pattern = starts, places, np.abs(np.concatenate([A.data, AT.data]))

    def errors(self, point: Point) -> Errors:
        units, (m, n) = self.units, self.terms.A.shape
        primal, dual, violation, dual_violation, floor, x2, y2 = _loops().error_sums(
            *self._tables, *self._pattern, *self._vectors(point), units.x.least, units.y.least, units.may_be_loose
        )
        size = self.size(math.sqrt(x2 / n), math.sqrt(y2 / max(m, 1)))
        return self.judged(primal, violation, dual_violation, self.gap(primal, dual, floor), size)

    def kkt_sums(self, point: Point) -> tuple[float, ...]:
        return _loops().kkt_sums(*self._tables, *self._vectors(point))  # type: ignore[no-any-return]

    def _vectors(self, point: Point) -> tuple[Array, ...]:
        (x, y, Ax, ATy), A = point, self.terms.A
        return x, y, A.apply(x) if Ax is None else Ax, A.adjoint(y) if ATy is None else ATy


@functools.cache
def _loops() -> ModuleType:
    with clock.paused():
        from . import loops as lp_loops
    return lp_loops
