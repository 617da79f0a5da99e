from typing import Any, Literal, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ..arrays import Array, inner, norm
from ..functions import Box, BoxSupport
from ..operators import Sparse
from ..parameters import Size, checked
from ..problem import Problem, largest, relative_gap
from ..records import Measure, Outcome, Point, Status
from ._program import ENTRIES_PER_COLUMN, Program, checked_bounds, checked_costs, checked_matrix, generated


class LP(Problem):
    """A linear program: minimise or maximise <c, x> + constant, with bounds on x and on Ax."""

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
        sign = self.objective(1.0)
        c = checked_costs(c)
        A = checked_matrix(A, c.size)
        rows, columns = A.shape
        self.program = p = Program(
            sign * c,
            A,
            checked_bounds("row_lower", row_lower, rows, -np.inf),
            checked_bounds("row_upper", row_upper, rows, np.inf),
            checked_bounds("lower", lower, columns, -np.inf),
            checked_bounds("upper", upper, columns, np.inf),
            sign * checked("constant", constant, float),
        )
        self._rows, self._columns = R, C = [
            1 / np.sqrt(np.where((sums > 0) & precondition, sums, 1)) for sums in (abs(A).sum(1), abs(A).sum(0))
        ]
        super().__init__(
            Box(p.lower / C, np.maximum(p.lower, p.upper) / C, p.c * C),
            BoxSupport(p.row_lower * R, np.maximum(p.row_lower, p.row_upper) * R),
            Sparse(scipy.sparse.diags_array(R) @ A @ scipy.sparse.diags_array(C)),
        )

    @classmethod
    def instance(cls, n: Size = 200, seed: int = 0, data: Any = None, precondition: bool = True) -> Self:
        return cls(**(generated(n, seed) if data is None else data), precondition=precondition)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        entries, lines = (ENTRIES_PER_COLUMN * n, 3 * n // 2) if data is None else (data["A"].nnz, sum(data["A"].shape))
        return int(130 * entries + 400 * lines)

    def outcome(self) -> Outcome | None:
        p = self.program
        if (p.lower > p.upper).any() or (p.row_lower > p.row_upper).any():
            return Outcome(Status.INFEASIBLE, "a lower bound is above its upper bound")
        return None

    def measure(self, point: Point) -> Measure:
        p, x, y = self.program, self.primal(point.x), self.dual(point.y)
        Ax = (self.A.apply(point.x) if point.Ax is None else point.Ax) / self._rows
        slope = p.c + (self.A.adjoint(point.y) if point.ATy is None else point.ATy) / self._columns
        bound = np.where(slope > 0, p.lower, p.upper)
        carried = np.isfinite(bound)
        primal = inner(p.c, x) + p.constant
        dual = inner(bound[carried], slope[carried]) - self.g.value(point.y) + p.constant
        b = np.concatenate([p.row_lower, p.row_upper[p.row_upper != p.row_lower]])
        violation = norm(Ax - np.clip(Ax, p.row_lower, p.row_upper)) / (1 + norm(b[np.isfinite(b)]))
        error = largest(violation, norm(slope[~carried]) / (1 + norm(p.c)), relative_gap(primal, dual))
        return Measure(self.objective(primal), error, norm(x) + norm(y))

    def objective(self, value: float) -> float:
        return -value if self.sense == "max" else value

    def primal(self, x: Array) -> Array:
        return np.clip(x * self._columns, self.program.lower, self.program.upper)

    def dual(self, y: Array) -> Array:
        return y * self._rows
