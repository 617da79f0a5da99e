"""HiGHS's presolve of a linear program, as a reduction."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse

from ..core.records import Point
from ..core.reduction import Reduction
from ..runtime import clock

if TYPE_CHECKING:
    from ..problems.programs.lp import LP
    from ..problems.programs.program import Program

# By default HiGHS refuses entries from 1e15, and takes bounds from 1e20 as infinite. It does the same with costs, and
# that stays: it then fixes the variable at a bound, as a forbidden pair needs, or else gives up.
_UPPER_LIMITS = "large_matrix_value", "infinite_bound"
# HiGHS drops entries up to the first size by default, and those up to the second in any case.
_USUALLY_DROPPED, _ALWAYS_DROPPED = 1e-9, 1e-12


class Presolve(Reduction):
    """Removes rows and columns from an `LP`. `program` builds the smaller one from the arguments of `LP`.

    After `apply`, `verdict` says in words what presolve found, and `is_solved` whether it left nothing to solve.
    """

    name = "presolve"

    def __init__(self, program: "Callable[..., LP]") -> None:
        self._program = program

    def apply(self, problem: Any) -> "LP | None":
        with clock.paused():
            import highspy

        self._problem, self._solution = problem, highspy.HighsSolution
        highs: Any = highspy.Highs()
        self._highs = highs
        highs.silent()
        c, A = problem._original[:2]
        status = "skipped"
        if pass_program(highs, problem._original) and not dropped_entries(highs, problem._original):
            self._highs.presolve()
            status = self._highs.getModelPresolveStatus().name
        self.smaller = self._as_problem(self._highs.getPresolvedLp()) if status == "kReduced" else None
        self.is_solved = status == "kReducedToEmpty"
        if self.smaller is not None:
            (m, n), entries = self.smaller.A.shape, self.smaller.scaled.A.nnz
            self.verdict = f"left {m} of {A.shape[0]} rows, {n} of {c.size} columns and {entries} of {A.nnz} nonzeros"
        elif status == "skipped":
            self.verdict = "was skipped, because HiGHS cannot hold every entry of the matrix"
        elif "Infeasible" in status:
            self.verdict = "found no solution, which the iterations have to prove"
        else:
            self.verdict = "left nothing to solve" if self.is_solved else "removed nothing"
        return self.smaller

    def _as_problem(self, lp: Any) -> "LP":
        matrix = lp.a_matrix_
        A = scipy.sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), shape=(lp.num_row_, lp.num_col_))
        bounds = lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_
        return self._program(lp.col_cost_, A, *map(np.array, bounds), constant=lp.offset_)

    def invert(self, point: Point) -> Point:
        """Postsolve a point in the units of the smaller program's data. Raise `ArithmeticError` if that fails."""
        x, y = point[:2]
        solution, problem = self._solution(), self._problem
        # HiGHS gives y the other sign.
        solution.col_value, solution.row_dual = x, -y
        if self.smaller is not None:
            solution.col_dual = self.smaller._original.c + self.smaller._original.A.T @ y
        solution.value_valid = solution.dual_valid = True
        # Its status judges the point by tolerances of its own, and passes wrong ones.
        self._highs.postsolve(solution)
        whole = self._highs.getSolution()
        x, y = np.array(whole.col_value), -np.array(whole.row_dual)
        if (y.size, x.size) != problem.A.shape or not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise ArithmeticError("postsolve returned no finite point")
        return Point(problem.f.nearest(x / problem.scaling.columns), problem.g.nearest(y / problem.scaling.rows))


def pass_program(highs: Any, program: "Program") -> bool:
    """Give a program to a `highspy.Highs`, as nearly unchanged as it allows, and return whether it accepted it."""
    import highspy

    c, A, row_lower, row_upper, lower, upper, constant = program
    for name in _UPPER_LIMITS:
        highs.setOptionValue(name, np.inf)
    # Only where needed: with the lower limit, HiGHS no longer decides Netlib's klein1.
    if np.abs(A.data).min(where=A.data != 0, initial=np.inf) <= _USUALLY_DROPPED:
        highs.setOptionValue("small_matrix_value", _ALWAYS_DROPPED)
    form = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize), constant
    data = c, lower, upper, row_lower, row_upper, A.indptr[:-1], A.indices, A.data, np.zeros(c.size, np.int32)
    return bool(highs.passModel(*A.shape[::-1], A.nnz, *form, *data) != highspy.HighsStatus.kError)


def dropped_entries(highs: Any, program: "Program") -> int:
    """Return how many entries of the matrix HiGHS took for zero when it was given the program."""
    return int(np.count_nonzero(program.A.data) - highs.getNumNz())
