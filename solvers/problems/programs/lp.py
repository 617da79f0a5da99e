"""The problem class for linear programs."""

import copy
import math
from typing import Any, Literal, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ...accuracy import relative_kkt
from ...accuracy.error import largest
from ...accuracy.terms import Terms
from ...core.problem import Problem
from ...core.records import Outcome, Point, Status
from ...functions import Box, BoxSupport
from ...operators import Sparse
from ...operators.composed.scaled import Scaling
from ...reductions.scaling.programs import preconditioned
from ...reductions.scaling.rescaling import Rescaling
from ...reductions.scaling.units import estimate_units
from ...runtime.arrays import Array, norm
from ...runtime.inputs import finite_array
from ...runtime.parameters import Size, checked
from .evaluator import ProgramEvaluator
from .program import ENTRIES_PER_COLUMN, Program, checked_bounds, checked_matrix, generated

# Terms that cancel in a row leave an error, so this share of their sizes counts towards the size of the row.
_TERMS_SHARE = 1e-5


class LP(Problem):
    """A linear program, generated or from an MPS or LP file.

    Minimise or maximise <c, x> + constant subject to row_lower <= Ax <= row_upper and lower <= x <= upper. Methods see
    a scaled program, but x, y, the objective and `error` are in the original units. y is positive where a row's upper
    bound is active.

    Parameters
    ----------
    c, A, constant, sense
        The costs, a dense or sparse matrix (None for no rows), the objective's constant, and "min" or "max".
    row_lower, row_upper, lower, upper
        Each a number or a vector. None, an infinity or a size of 1e20 means no bound.
    precondition
        Whether to scale the rows and columns of A.
    """

    name = "lp"
    reads = "lp"

    def __init__(
        self,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        sense: Literal["min", "max"] = "min",
        precondition: bool = True,
    ) -> None:
        self.sense = checked("sense", sense, Literal["min", "max"])
        sign = -1.0 if sense == "max" else 1.0
        c = finite_array("c", c, 1, real=True)
        A = checked_matrix(A, c.size)
        rows, columns = A.shape
        self._original = Program(
            sign * c,
            A,
            checked_bounds("row_lower", row_lower, rows, -np.inf),
            checked_bounds("row_upper", row_upper, rows, np.inf),
            checked_bounds("lower", lower, columns, -np.inf),
            checked_bounds("upper", upper, columns, np.inf),
            sign * checked("constant", constant, float),
        )
        self._norms = 1 + self._original.bounds_norm(), 1 + norm(c)
        self.is_preconditioned = checked("precondition", precondition, bool)
        scaling = preconditioned(A, _unscaled(self._original)) if precondition else _unscaled(self._original)
        self._set_parts(scaling, np.nan_to_num(self._original.best_bounds(), posinf=0, neginf=0), np.zeros(rows))

    def _set_parts(self, scaling: Scaling, x0: Array, y0: Array) -> None:
        """Set the saddle-point form, with a start in the original units."""
        self.scaling = scaling
        scaled = self._original.scaled(scaling)
        f, g, A = _parts(scaled)
        self.scaled = scaled._replace(A=A.matrix())
        Problem.__init__(self, f, g, A, x0=x0 / scaling.columns, y0=y0 / scaling.rows)

    def equilibrated(self) -> Self:
        """Return the same program with the scaling that suits restarts, and with a hint at tau/sigma."""
        stated = Terms(*_parts(self._original), None, self.x0 * self.scaling.columns, self.y0 * self.scaling.rows)
        twin, units = copy.copy(self), estimate_units(stated, is_sparse=True)
        twin._set_parts(units.scaling, stated.x0, stated.y0)
        twin.is_preconditioned, twin.ratio, twin._rescaling_work = True, units.ratio(self.A.shape), units.work
        twin._reductions, twin._is_preconditioned_program = (Rescaling.name,), True
        return twin

    def _rescaled(self) -> Problem:
        return self.equilibrated()

    def _new_evaluator(self) -> ProgramEvaluator:
        return ProgramEvaluator(self._terms(), self.scaled, self.scaling, self._objective_floor)

    @classmethod
    def instance(cls, n: Size = 200, seed: int = 0, data: Any = None, precondition: bool = True) -> Self:
        """Generate a feasible, bounded program with n columns, n/2 rows and about 5n nonzeros, or take a file's."""
        return cls(**(generated(n, seed) if data is None else data), precondition=precondition)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        entries, lines = (ENTRIES_PER_COLUMN * n, 3 * n // 2) if data is None else (data["A"].nnz, sum(data["A"].shape))
        return int(210 * entries + 600 * lines)

    def outcome(self) -> Outcome | None:
        program = self._original
        if contradiction := program.contradiction():
            return contradiction
        # With rows, an unbounded column proves nothing until the rows are known to be feasible.
        if program.A.nnz == 0 and (unbounded := np.isinf(program.best_bounds())).any():
            cause = f"column {unbounded.argmax()} (counting from 0) improves the objective, and nothing bounds it"
            return Outcome(Status.UNBOUNDED, cause)
        return None

    def _relative_kkt(self, point: Point) -> float:
        primal, dual, violation, dual_violation = cast(ProgramEvaluator, self._evaluator()).kkt_sums(point)
        constant, (b, c) = self._original.constant, self._norms
        gap = relative_kkt.gap(primal + constant, dual + constant)
        return largest(math.sqrt(violation) / b, math.sqrt(dual_violation) / c, gap)

    def violation(self, point: Point) -> float:
        """Return the largest violation of a row, relative to its bound plus a share of its terms."""
        x, Ax = np.abs(point.x), self.A.apply(point.x)
        allowed = self.g.conjugate_nearest(Ax)
        sizes = np.abs(allowed) + _TERMS_SHARE * (abs(self.scaled.A) @ (x + x.mean()))
        excess = np.abs(Ax - allowed)
        return float(np.max(excess[excess > 0] / np.maximum(sizes, excess)[excess > 0], initial=0))

    def objective(self, value: float) -> float:
        value += self._original.constant
        return 0.0 - value if self.sense == "max" else value

    def primal(self, x: Array) -> Array:
        # Undoing the scaling can round x to just outside its bounds.
        return np.clip(x * self.scaling.columns, self._original.lower, self._original.upper)

    def dual(self, y: Array) -> Array:
        return y * self.scaling.rows


def _parts(program: Program) -> tuple[Box, BoxSupport, Sparse]:
    c, A, row_lower, row_upper, lower, upper, _ = program
    # `outcome` reports crossed bounds; the functions need only exist.
    return Box(lower, np.maximum(lower, upper), c), BoxSupport(row_lower, np.maximum(row_lower, row_upper)), Sparse(A)


def _unscaled(program: Program) -> Scaling:
    return Scaling(*map(np.ones, program.A.shape))
