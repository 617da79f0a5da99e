"""The problem class for cone programs."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...accuracy.evaluator import Evaluator
from ...core.problem import Problem
from ...functions import Linear, QuadraticForm
from ...functions.smooth.quadratic_form import checked_convex
from ...operators import Sparse
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, finite_array, numbers
from ...runtime.parameters import Range, checked
from .cones.evaluator import ConeEvaluator
from .cones.families import FAMILIES, Family
from .cones.layout import dual_function, lower_bounds, placed_cones
from .program import Program, checked_matrix


class Conic(Problem):
    """A cone program, generated or from a CBF or SDPA file.

    Minimise or maximise x'Px/2 + <c, x> + constant subject to b - Ax in a product of cones. y has CVXPY's sign: it lies
    in the dual cones, and Px + c + A'y = 0 for a minimum, Px + c - A'y = 0 for a maximum.

    Parameters
    ----------
    c, A, b
        The costs, a dense or sparse matrix, and a vector with an entry for each of its rows.
    cones
        A pair for each cone, in the order of the rows: `("zero", rows)`, `("nonnegative", rows)`,
        `("second_order", rows)`, `("semidefinite", side)`, `("exponential", 3)` or `("power", alpha)`. The rows of a
        cone are laid out as for `SecondOrderCones`, `SemidefiniteCones`, `ExponentialCones` and `PowerCones`.
    P
        None, or a symmetric matrix with both triangles. It must be positive semidefinite, or negative for a maximum.
    constant, sense
        The objective's constant, and "min" or "max".

    Examples
    --------
    Maximise 3 x₁ + 4 x₂ on the unit disc:

    >>> disc = Conic([3, 4], [[0, 0], [-1, 0], [0, -1]], [1, 0, 0], [("second_order", 3)], sense="max")
    >>> solve(disc).x.round(3)
    array([0.6, 0.8])
    """

    name = "conic"
    reads = "conic"

    def __init__(
        self,
        c: ArrayLike,
        A: Any,
        b: ArrayLike,
        cones: Sequence[tuple[str, float]],
        P: Any = None,
        *,
        constant: float = 0.0,
        sense: Literal["min", "max"] = "min",
    ) -> None:
        self.sense = checked("sense", sense, Literal["min", "max"])
        sign = -1.0 if sense == "max" else 1.0
        c = finite_array("c", c, 1, real=True)
        A, b = checked_matrix(A, c.size), finite("b", numbers("b", b, real=True)).astype(float)
        rows, columns = A.shape
        if b.shape != (rows,):
            raise ParameterError("b", f"must have an entry for each of the {rows} rows of A, not the shape {b.shape}")
        self._cones = placed_cones(cones)
        if (covered := self._cones[-1].rows.stop if self._cones else 0) != rows:
            raise ParameterError("cones", f"have {covered} rows in all, but A has {rows}")
        matrix = None if P is None else checked_convex(P, sign)
        if matrix is not None and matrix.shape[0] != columns:
            raise ParameterError("P", f"must have a row for each of the {columns} entries of c, not {matrix.shape[0]}")
        free, constant = np.full(columns, np.inf), sign * checked("constant", constant, float)
        self._program = Program(sign * c, A, lower_bounds(self._cones, b), b, -free, free, constant)
        """The linear part. In the rows of a cone, `row_upper` is its apex b."""
        h = QuadraticForm._of_convex(matrix) if matrix is not None and matrix.nnz else None
        super().__init__(Linear(sign * c), dual_function(self._cones, b), Sparse(A), h)

    @classmethod
    def instance(
        cls,
        n: Annotated[int, Range(at_least=4)] = 100,
        family: Family = "robust_portfolio",
        seed: int = 0,
        data: Any = None,
    ) -> Self:
        """Return a program of one of the families, with n assets, nodes, masses or samples, unless there is a file."""
        return cls(**(FAMILIES[family](n, np.random.default_rng(seed)) if data is None else data))

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, family: Family = "robust_portfolio") -> int:
        if data is None:
            entries, lines = 8 * n, n * (n + 3) // 2 if family == "max_cut" else 5 * n
        else:
            entries, lines = data["A"].nnz + getattr(data.get("P"), "nnz", 0), sum(data["A"].shape)
        return int(400 * entries + 800 * lines)

    def _new_evaluator(self) -> Evaluator:
        program = self._program
        evaluator = ConeEvaluator(self._terms(), program.row_upper, program.constant, self._objective_floor)
        if self.sense == "max":
            evaluator.objective_ranks_points = False
        return evaluator

    def objective(self, value: float) -> float:
        value += self._program.constant
        return 0.0 - value if self.sense == "max" else value
