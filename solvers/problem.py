"""The saddle-point problem that every method solves."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, inner, norm
from .errors import ParameterError
from .functions import Function, Smooth
from .operators import as_operator
from .parameters import Named
from .records import Measure, Outcome, Point

if TYPE_CHECKING:
    from .method import Method


class Problem(Named):
    """min over x, max over y of f(x) + h(x) + <Ax, y> - g(y), with f and g given by their prox and h smooth.

    `A` is an `Operator`, an array, a sparse matrix, or a SciPy or PyLops linear operator. The start `x0`, `y0` is zero
    unless given, and is moved to the nearest point at which f and g are finite. `ratio` hints at a good tau/sigma.

    A sweep builds a subclass through its classmethod `instance` if it has one, else through its constructor, and
    passes `seed` and `data` (the content of `problem.path`) to whichever of them names these.
    """

    revision: ClassVar[int] = 1
    """Raised when a fix changes results, which makes stored runs stale."""
    reads: ClassVar[str | None] = None
    """The kind of file in `problem.path`: costs, matrix, system, image, samples or lp."""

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
        self.f, self.g, self.h = f, g, h
        self.A = as_operator(A)
        rows, columns = self.A.shape
        for name, function, size in (("f", f, columns), ("g", g, rows)):
            if function.size not in (None, size):
                raise ParameterError(name, f"has {function.size} coordinates, but A is {rows} by {columns}")
        self.x0 = f.nearest(self._start("x0", x0, columns))
        self.y0 = g.nearest(self._start("y0", y0, rows))
        self.ratio = ratio
        self.n = columns if n is None else n

    def _start(self, name: str, given: ArrayLike | None, size: int) -> Array:
        if given is None:
            return np.zeros(size, self.A.dtype)
        start = np.asarray(given).reshape(-1)
        if start.size != size:
            raise ParameterError(name, f"has {start.size} entries, but A needs {size}")
        return start.astype(
            complex if start.dtype.kind == "c" and self.A.dtype.kind != "c" else self.A.dtype, copy=False
        )

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        """Peak memory of a run at size n, or on `data`; 0 when unknown."""
        return 0

    def kernel(self, method: "Method") -> "Method | None":
        """A faster stand-in for the method, with the same iterates on this problem."""
        from .kernels.sparse_form import sparse_kernel
        from .kernels.total_variation_form import total_variation_kernel

        return total_variation_kernel(self, method) or sparse_kernel(self, method)

    def outcome(self) -> Outcome | None:
        """The answer, where it is plain before any iteration (crossed bounds)."""
        return None

    def measure(self, point: Point) -> Measure:
        """The objective and the `error`, which depends on the point alone and is zero only at a solution."""
        if point.x.dtype == np.float32:  # sums in single precision would drown a small gap
            point = Point(point.x.astype(float), point.y.astype(float))
        x, y = point.x, point.y
        Ax = self.A.apply(x) if point.Ax is None else point.Ax
        ATy = self.A.adjoint(y) if point.ATy is None else point.ATy
        if self.h is None and self.f.has_conjugate and self.g.has_conjugate and self.g.has_value:
            objective, error = self._duality_error(x, y, Ax, ATy)
        else:
            objective, error = self._prox_error(x, y, Ax, ATy)
        return Measure(self.objective(objective), error, norm(x) + norm(y))

    def _duality_error(self, x: Array, y: Array, Ax: Array, ATy: Array) -> tuple[float, float]:
        """The largest of the relative gap and the relative distances of Ax and -A'y from what g and f allow."""
        slope = -ATy
        allowed_Ax, allowed_slope = self.g.conjugate_nearest(Ax), self.f.conjugate_nearest(slope)
        primal = self.f.value(x) + self.g.conjugate_value(allowed_Ax)
        dual = -self.f.conjugate_value(allowed_slope) - self.g.value(y)
        errors = (relative_gap(primal, dual), _violation(Ax, allowed_Ax), _violation(slope, allowed_slope))
        return primal, largest(*errors)

    def _prox_error(self, x: Array, y: Array, Ax: Array, ATy: Array) -> tuple[float, float]:
        """How far a unit prox step moves x and y.

        The moves are relative to the terms that cause them, not to x and y, which grow on an infeasible problem.
        """
        objective, slope, scale = self.f.value(x), ATy, norm(ATy)
        if self.h is not None:
            gradient = self.h.gradient(x)
            objective, slope, scale = objective + self.h.value(x), ATy + gradient, max(scale, norm(gradient))
        if self.g.has_conjugate:
            objective += self.g.conjugate_value(self.g.conjugate_nearest(Ax))
        else:
            objective += inner(Ax, y) - self.g.value(y)
        primal = norm(x - self.f.prox(x - slope, 1.0)) / (1 + scale)
        dual = norm(y - self.g.prox(y + Ax, 1.0)) / (1 + norm(Ax))
        return objective, largest(primal, dual)

    def objective(self, value: float) -> float:
        """The minimised value in the problem's own sense and units."""
        return value

    def primal(self, x: Array) -> Array:
        """x in the problem's own shape and units."""
        return x

    def dual(self, y: Array) -> Array:
        """y in the problem's own shape and units."""
        return y

    def snapshot(self, point: Point) -> Array:
        """What is worth keeping of an iterate."""
        return self.primal(point.x)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        """Further results at the last point: arrays, numbers and text."""
        return {}


def relative_gap(primal: float, dual: float) -> float:
    return abs(primal - dual) / (1 + abs(primal) + abs(dual))


def largest(*errors: float) -> float:
    """Like `max`, but a NaN is never passed over."""
    return float("nan") if any(error != error for error in errors) else max(errors)


def _violation(v: Array, allowed: Array) -> float:
    return 0.0 if allowed is v else norm(v - allowed) / (1 + norm(allowed))
