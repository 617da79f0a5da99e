"""The saddle-point problem that every method solves."""

import copy
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..accuracy.confirmation import Verdict, confirm
from ..accuracy.error import Sums
from ..accuracy.evaluator import Evaluator
from ..accuracy.relative_kkt import relative_kkt
from ..accuracy.terms import Terms
from ..functions import Function, Smooth
from ..functions.base import checked_function
from ..operators import as_operator
from ..operators.foreign.adjoint import check_adjoint
from ..operators.foreign.convert import may_drop_imaginary_parts
from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.inputs import finite, numbers
from ..runtime.parameters import Named, Positive, checked
from . import kernel_lookup
from .records import Measure, Outcome, Point
from .starts import flat_start

if TYPE_CHECKING:
    from .method import Method


class Problem(Named):
    """The problem min over x, max over y of f(x) + h(x) + <Ax, y> - g(y).

    A sweep builds a subclass through its classmethod `instance` if it has one, else through its constructor, and
    passes `seed` and `data` (the content of `problem.path`) to whichever of them names these.

    Parameters
    ----------
    f, g
        Convex functions, which methods use through their prox. To minimise f(x) + F(Ax), take `g = F.conjugate()`.
    A
        An `Operator`, an array, a sparse matrix, or a linear operator of SciPy, PyLops, ODL or SigPy.
    h
        A smooth convex function, which methods use through its gradient.
    x0, y0
        The start, by default zero. It is moved to the nearest point at which f and g are finite.
    ratio
        A hint at a good tau/sigma.
    n
        The size that a study reports, by default the number of columns of A.

    Attributes
    ----------
    revision
        Raise it when a fix changes results, which makes stored runs stale.
    reads
        The kind of file in `problem.path`: costs, matrix, system, image, array, samples, lp or transport.

    Examples
    --------
    >>> lasso = Problem(f=L1(0.1), g=Quadratic(centre=b).conjugate(), A=A)
    """

    revision: ClassVar[int] = 3
    reads: ClassVar[str | None] = None

    _kept_evaluator: Evaluator | None = None
    _needs_certificates: bool = True
    """False where `outcome` already tells whether there is a solution, so that no run need search for a ray."""
    _objective_floor: float = 0.0
    """atol / tol of the current run, which `error` adds to the size of the objective."""
    _is_preconditioned_program: bool = False
    """Whether f and g are those of a linear or quadratic program, and a rescaling has brought |A| to at most 1."""
    _reductions: tuple[str, ...] = ()
    """The names of the reductions that made this problem from the user's."""
    _rescaling_work: float | None = None
    """The products that finding its units took; None unless it is the result of a rescaling."""

    def __init__(
        self,
        f: Function,
        g: Function,
        A: Any,
        h: Smooth | None = None,
        *,
        x0: ArrayLike | None = None,
        y0: ArrayLike | None = None,
        ratio: float | None = None,
        n: int | None = None,
    ) -> None:
        self.A = as_operator(A)
        rows, columns = self.A.shape
        self.f, self.g, self.h = checked_function("f", f, columns), checked_function("g", g, rows), h
        if h is not None and not isinstance(h, Smooth):
            raise ParameterError("h", f"must be a Smooth, not {type(h).__name__}")
        if h is not None and (P := h._data_operator()) and P.shape[1] != (h._leading_size or columns):
            raise ParameterError("h", f"has {P.shape[1]} coordinates, but would be given {columns}")
        if h is not None and (form := h.as_quadratic_form()) is not None and form.shape[0] != columns:
            raise ParameterError("h", f"has {form.shape[0]} coordinates, but would be given {columns}")
        x, y = _start("x0", x0, columns), _start("y0", y0, rows)
        dtype = self._dtype({"A": self.A, "x0": x, "y0": y})
        self.x0 = f.nearest(np.zeros(columns, dtype) if x is None else x.astype(dtype, copy=False))
        self.y0 = g.nearest(np.zeros(rows, dtype) if y is None else y.astype(dtype, copy=False))
        self.ratio: float | None = checked("ratio", ratio, Positive | None)
        self.n = columns if n is None else n

    def _dtype(self, typed: dict[str, Any]) -> np.dtype[Any]:
        """Return the type of x and y: that of A, made complex if any of the data are."""
        functions = {"f": self.f, "g": self.g} | ({} if self.h is None else {"h": self.h})
        causes = [name for name, each in functions.items() if each.is_complex]
        causes += [name for name, each in typed.items() if each is not None and each.dtype.kind == "c"]
        if not causes:
            return self.A.dtype
        for name, function in functions.items():
            if not function.takes_complex:
                raise ParameterError(name, f"is defined for real coordinates only, but {causes[0]} is complex")
        dtype = np.result_type(self.A.dtype, np.complex64)
        for operator in filter(None, (self.A, None if self.h is None else self.h._data_operator())):
            # It may hold an operator of the user's, which so far was tried on real vectors only.
            if operator.dtype.kind != "c" and may_drop_imaginary_parts(operator):
                check_adjoint(operator, dtype)
        return dtype

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        """Return the peak memory of a run at size n, or on `data`; 0 if it is unknown."""
        return 0

    def kernel(self, method: "Method") -> "Method | None":
        """Return a faster replacement for the method that has the same iterates on this problem, if there is one."""
        return kernel_lookup.choose(self, method)  # type: ignore[no-any-return]

    def outcome(self) -> Outcome | None:
        """Return the outcome if it is plain before any iteration, as it is for crossed bounds."""
        return None

    def measure(self, point: Point) -> Measure:
        """Return the objective and the `error`, which depends on the point alone and is zero only at a solution."""
        return self._measure_from(self._evaluator().sums(point))

    def _measure_from(self, sums: Sums) -> Measure:
        return Measure(self.objective(sums.objective), self._evaluator().error(sums), sums.x + sums.y)

    def _confirm(self, point: Point, tol: float) -> Verdict | None:
        """Put a point with a small `error` to the costlier tests. None where a problem has an `error` of its own."""
        verdict = None if self._kept_evaluator is None else confirm(self._evaluator(), point, tol)
        return verdict and verdict._replace(objective=self.objective(verdict.objective))

    def _ranking_floor(self) -> float | None:
        """Return the floor of the objective's scale if a lower objective always marks a better point, and else None."""
        evaluator = self._kept_evaluator
        return evaluator.floor if evaluator is not None and evaluator.objective_ranks_points else None

    def _terms(self) -> Terms:
        return Terms(self.f, self.g, self.A, self.h, self.x0, self.y0)

    def _evaluator(self) -> Evaluator:
        """Return the evaluator. Each solve makes a new one, since the data may have been changed in between."""
        evaluator = self._kept_evaluator
        if evaluator is None or any(old is not new for old, new in zip(evaluator.terms, self._terms(), strict=True)):
            evaluator = self._kept_evaluator = self._new_evaluator()
        return evaluator

    def _new_evaluator(self) -> Evaluator:
        return Evaluator(self._terms(), floor=self._objective_floor)

    def _relative_kkt(self, point: Point) -> float:
        return relative_kkt(self._terms(), point)

    def _rescaled(self) -> "Problem | None":
        """Return the equilibrated problem, or None to leave that to the general `rescaled`."""
        return None

    def _hinted(self, ratio: float | None, work: float = 0.0) -> Self:
        """Return a copy with this tau/sigma, which has the effect of scaling all of x, and all of y, by one factor."""
        twin = copy.copy(self)
        twin.ratio, twin._rescaling_work = ratio, work
        return twin

    def objective(self, value: float) -> float:
        """Return the minimised value in the problem's own sense and units."""
        return value

    def primal(self, x: Array) -> Array:
        """Return x in the problem's own shape and units."""
        return x

    def dual(self, y: Array) -> Array:
        """Return y in the problem's own shape and units."""
        return y

    def _started_at(self, x0: Any, y0: Any) -> Self:
        """Return a copy with a start that is given in the form of a result's x and y. None keeps the present one."""
        twin = copy.copy(self)
        twin.x0 = self.x0 if x0 is None else self.f.nearest(self._flat_primal(x0))
        twin.y0 = self.y0 if y0 is None else self.g.nearest(self._flat_dual(y0))
        return twin

    def _flat_primal(self, given: Any) -> Array:
        return flat_start("x0", given, self.x0, self.primal, self.f.nearest)

    def _flat_dual(self, given: Any) -> Array:
        return flat_start("y0", given, self.y0, self.dual, self.g.nearest)

    def _values(self, x: Array) -> Mapping[Any, Array]:
        """Return the value of each variable of a model, from the x that `primal` returns."""
        return {}

    def _duals(self, x: Array, y: Array) -> Mapping[Any, Array]:
        """Return the dual value of each constraint of a model, from the x and y that `primal` and `dual` return."""
        return {}

    def trace_columns(self, x: Array) -> dict[str, float]:
        """Return further columns of the trace, from the x that `primal` returns."""
        return {}

    def _has_trace_columns(self) -> bool:
        """Tell whether there are such columns. If not, the driver need not fetch the point for each row."""
        return type(self).trace_columns is not Problem.trace_columns

    def snapshot(self, point: Point) -> Array:
        """Return the array that `trace.snapshots` keeps of an iterate."""
        return self.primal(point.x)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        """Return further results at the last point: arrays, numbers and text."""
        return {}


def _start(name: str, given: ArrayLike | None, size: int) -> Array | None:
    if given is None:
        return None
    start = numbers(name, given).reshape(-1)
    if start.size != size:
        raise ParameterError(name, f"has {start.size} entries, but A needs {size}")
    # One number that is spread over many entries needs one look.
    finite(name, start[:1] if start.strides == (0,) else start)
    return start
