"""The problem class for convex quadratic programs."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...accuracy.evaluator import Evaluator
from ...core.problem import Problem
from ...core.records import Outcome
from ...functions import BoxSupport, QuadraticForm, Separable
from ...functions.smooth.quadratic_form import checked_convex
from ...operators import Sparse
from ...reductions.scaling.rescaling import Rescaling
from ...reductions.scaling.units import estimate_units
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import Range, checked
from .program import Program, checked_bounds, checked_matrix
from .quadratic_families import FAMILIES, Family


class QP(Problem):
    """A convex quadratic program, generated or from a QPS, MPS or .mat file.

    Minimise x'Px/2 + <c, x> + constant subject to row_lower <= Ax <= row_upper and lower <= x <= upper.

    Parameters
    ----------
    P
        A symmetric matrix with both triangles. It must be positive semidefinite, or negative for a maximum.
    c, A, row_lower, row_upper, lower, upper, constant, sense
        As for `LP`. In particular x >= 0 unless `lower` says otherwise.

    Examples
    --------
    >>> solve(QP([[2, 0], [0, 2]], [0, 0], [[1, 1]], row_lower=1)).x
    array([0.5, 0.5])
    """

    name = "qp"
    reads = "qp"

    def __init__(
        self,
        P: Any,
        c: ArrayLike,
        A: Any = None,
        row_lower: ArrayLike | None = None,
        row_upper: ArrayLike | None = None,
        lower: ArrayLike | None = 0.0,
        upper: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        sense: Literal["min", "max"] = "min",
    ) -> None:
        self.sense = checked("sense", sense, Literal["min", "max"])
        sign = -1.0 if sense == "max" else 1.0
        c = finite_array("c", c, 1, real=True)
        A = checked_matrix(A, c.size)
        rows, columns = A.shape
        self._program = program = Program(
            sign * c,
            A,
            checked_bounds("row_lower", row_lower, rows, -np.inf),
            checked_bounds("row_upper", row_upper, rows, np.inf),
            checked_bounds("lower", lower, columns, -np.inf),
            checked_bounds("upper", upper, columns, np.inf),
            sign * checked("constant", constant, float),
        )
        matrix = checked_convex(P, sign)
        if matrix.shape[0] != columns:
            raise ParameterError("P", f"must have a row for each of the {columns} entries of c, not {matrix.shape[0]}")
        # A diagonal P goes into the prox, where it limits no step.
        is_diagonal = matrix.nnz == np.count_nonzero(matrix.diagonal())
        # `outcome` reports crossed bounds; the functions need only exist.
        f = Separable(
            quadratic=matrix.diagonal() if is_diagonal else 0.0,
            linear=program.c,
            lower=program.lower,
            upper=np.maximum(program.lower, program.upper),
        )
        g = BoxSupport(program.row_lower, np.maximum(program.row_lower, program.row_upper))
        super().__init__(f, g, Sparse(A), None if is_diagonal else QuadraticForm._of_convex(matrix))

    @classmethod
    def instance(
        cls, n: Annotated[int, Range(at_least=4)] = 200, family: Family = "portfolio", seed: int = 0, data: Any = None
    ) -> Self:
        """Return a program of one of the usual families with about n unknowns, unless there is a file."""
        return cls(**(FAMILIES[family](n, np.random.default_rng(seed)) if data is None else data))

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        entries, lines = (8 * n, 3 * n) if data is None else (data["A"].nnz + data["P"].nnz, sum(data["A"].shape))
        return int(400 * entries + 800 * lines)

    def outcome(self) -> Outcome | None:
        return self._program.contradiction()

    def _rescaled(self) -> Problem:
        units = estimate_units(self._terms(), is_sparse=True)
        scaled = Rescaling(units.scaling).apply(self)._hinted(units.ratio(self.A.shape), units.work)
        scaled._is_preconditioned_program = True
        return scaled

    def _new_evaluator(self) -> Evaluator:
        evaluator = Evaluator(self._terms(), self._program.constant, self._objective_floor)
        if self.sense == "max":
            evaluator.objective_ranks_points = False
        return evaluator

    def objective(self, value: float) -> float:
        value += self._program.constant
        return 0.0 - value if self.sense == "max" else value
