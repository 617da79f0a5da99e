"""A change of units, and the operator and functions in the new ones."""

import copy
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...functions import (
    Ball,
    Blocks,
    BoxSupport,
    Function,
    GroupBall,
    Huber,
    KullbackLeibler,
    LeastSquares,
    Linear,
    Logistic,
    NuclearNorm,
    Separable,
    Smooth,
)
from ...functions.base import Conjugate, InPlaceFunction
from ...functions.paired import DirectConjugate
from ...functions.separable import L1, Discs, is_entrywise
from ...operators import Dense, Diagonal, Identity, Operator, Sparse
from ...operators.scratch import Scratch
from ...runtime.arrays import Array

Factors = Any
"""One positive number for all coordinates, or a vector of them."""

# Beside a product with a larger dense matrix, two more passes over vectors cost nothing, and a copy costs memory.
_LARGEST_COPY = 250_000


class Scaling(NamedTuple):
    """The scaled operator is diag(rows) A diag(columns). The original y and x are the scaled ones times these."""

    rows: Factors
    columns: Factors

    def is_uniform(self) -> bool:
        return not (np.ndim(self.rows) or np.ndim(self.columns))


def part(factors: Factors, coordinates: slice | Array) -> Factors:
    return factors[coordinates] if isinstance(factors, np.ndarray) else factors


def geometric_mean(factors: Factors) -> float:
    return float(np.exp(np.log(factors).mean())) if np.size(factors) else 1.0


def scaled_operator(A: Operator, scaling: Scaling) -> Operator:
    rows, columns = scaling
    if scaling.is_uniform() and rows == columns == 1:
        return A
    if type(A) in (Identity, Diagonal) and A.dtype.kind != "c":
        return Diagonal(A.apply(np.ones(A.shape[1])) * rows * columns)
    if type(A) is Sparse:
        return Sparse(scaled_entries(A.matrix(), scaling))
    if type(A) is Dense and A.matrix().size <= _LARGEST_COPY:
        return Dense(scaled_entries(A.matrix(), scaling))
    return Scaled(A, scaling)


def scaled_entries(matrix: Any, scaling: Scaling) -> Any:
    rows, columns = (np.broadcast_to(each, size) for each, size in zip(scaling, matrix.shape, strict=True))
    if not scipy.sparse.issparse(matrix):
        return matrix * rows[:, None] * columns
    matrix = scipy.sparse.csr_array(matrix)
    entries = matrix.data * rows.repeat(np.diff(matrix.indptr)) * columns[matrix.indices]
    return scipy.sparse.csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


class Scaled(Operator):
    """diag(rows) A diag(columns), through the products of A."""

    def __init__(self, A: Operator, scaling: Scaling) -> None:
        super().__init__(A.shape, A.dtype)
        self._A, self._scaling = A, scaling
        self._x, self._y = Scratch(1, A.shape[1]), Scratch(1, A.shape[0])

    def apply(self, x: Array, out: Array | None = None) -> Array:
        rows, columns = self._scaling
        out = self._A.apply(np.multiply(x, columns, out=self._x(x.dtype)[0]), out)
        out *= rows
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        rows, columns = self._scaling
        out = self._A.adjoint(np.multiply(y, rows, out=self._y(y.dtype)[0]), out)
        out *= columns
        return out

    def has_entries(self) -> bool:
        return self._A.has_entries()

    def matrix(self) -> Any:
        entries = self._A.matrix()
        return None if entries is None else scaled_entries(entries, self._scaling)


def scaled_function(function: Function, factors: Factors) -> Function:
    """u -> function(factors u). The factors must be equal wherever a prox couples coordinates."""
    d = factors
    if isinstance(d, np.ndarray) and (not d.size or d.min() == d.max()):
        d = float(d[0]) if d.size else 1.0
    if not np.ndim(d) and d == 1:
        return function
    if type(function) is Blocks:
        return Blocks(*((scaled_function(f, part(d, span)), span.stop - span.start) for f, span in function.parts))
    if type(function) is Conjugate:
        return Conjugate(scaled_function(function.function, 1 / d))
    if type(function) is DirectConjugate and type(function.function) in _SCALED:
        return scaled_function(function.function, 1 / d).conjugate()
    if isinstance(function, Separable) and is_entrywise(function):
        return _scaled_separable(function, d)
    if hasattr(function, "own_scaled"):  # a function of a higher floor
        return function.own_scaled(d)  # type: ignore[no-any-return]
    return _SCALED.get(type(function), _Stretched)(function, d)


_SCALED: dict[type, Callable[[Any, float], Function]] = {
    Ball: lambda f, d: Ball(f.radius / d, None if f.linear is None else f.linear * d),
    GroupBall: lambda f, d: GroupBall(f.radius / d, f.components),
    Huber: lambda f, d: Huber(f.gamma / d, f.weight * d, f.components),
    KullbackLeibler: lambda f, d: KullbackLeibler(f.counts / d, f.weight * d, f.background / d),
    NuclearNorm: lambda f, d: NuclearNorm(f.shape, f.weight * d),
}


def _scaled_separable(f: Separable, d: Factors) -> Function:
    def times(coefficient: Any, factors: Factors) -> Any:
        """A zero or an infinity stays one number, which spares the prox a pass over memory."""
        return coefficient if not np.ndim(coefficient) and abs(coefficient) in (0, np.inf) else coefficient * factors

    if isinstance(f, L1):
        return L1(f.right * d, times(f.centre, 1 / d))
    if isinstance(f, Discs):
        return Discs(f.upper / d, times(f.linear, d))
    # Some methods know constraints by these two classes.
    if isinstance(f, Linear):
        return Linear(times(f.linear, d))
    if isinstance(f, BoxSupport):
        return BoxSupport(times(f.left, d), times(f.right, d))
    slopes = {name: times(getattr(f, name), d) for name in ("linear", "left", "right")}
    places = {name: times(getattr(f, name), 1 / d) for name in ("centre", "lower", "upper")}
    return Separable(quadratic=times(f.quadratic, d * d), **slopes, **places)


class _Stretched(InPlaceFunction):
    def __init__(self, function: Function, factor: float) -> None:
        self._function, self._factor = function, factor
        self.size, self.has_conjugate, self.has_value = function.size, function.has_conjugate, function.has_value
        self.is_complex, self.takes_complex = function.is_complex, function.takes_complex
        self.strong_convexity = function.strong_convexity * factor**2
        self.conjugate_strong_convexity = function.conjugate_strong_convexity / factor**2

    def value(self, x: Array) -> float:
        return self._function.value(x * self._factor)

    def increase(self, x: Array, v: Array) -> float:
        return self._function.increase(x * self._factor, v * self._factor)

    def prox_into(self, v: Array, step: float, out: Array) -> None:
        v *= self._factor
        self._function.prox_into(v, step * self._factor**2, out)
        out /= self._factor

    def nearest(self, x: Array) -> Array:
        moved = self._function.nearest(original := x * self._factor)
        return x if moved is original else moved / self._factor

    def reach(self, x: Array) -> float:
        return self._function.reach(x * self._factor) / self._factor

    def conjugate_value(self, v: Array) -> float:
        return self._function.conjugate_value(v / self._factor)

    def conjugate_nearest(self, v: Array) -> Array:
        moved = self._function.conjugate_nearest(original := v / self._factor)
        return v if moved is original else moved * self._factor


def scaled_smooth(h: Smooth, factors: Factors) -> Smooth:
    """u -> h(factors u)."""
    if not np.ndim(factors) and factors == 1:
        return h
    if type(h) in (LeastSquares, Logistic):
        twin: Any = copy.copy(h)
        twin.P = scaled_operator(twin.P, Scaling(1.0, factors))
        return twin  # type: ignore[no-any-return]
    return _Composed(h, factors) if type(h).lipschitz is Smooth.lipschitz else _ComposedWithBound(h, factors)


class _Composed(Smooth):
    def __init__(self, h: Smooth, factors: Factors) -> None:
        self._h, self._factors = h, factors
        self.is_complex, self.takes_complex = h.is_complex, h.takes_complex

    def value(self, x: Array) -> float:
        return self._h.value(x * self._factors)

    def gradient(self, x: Array) -> Array:
        return np.multiply(self._h.gradient(x * self._factors), self._factors)

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        value, gradient = self._h.value_and_gradient(x * self._factors)
        return value, gradient * self._factors

    def _as_prox_terms(self, size: int) -> list[tuple[Function, Operator]]:
        return [(function, Scaled(P, Scaling(1.0, self._factors))) for function, P in self._h._as_prox_terms(size)]


class _ComposedWithBound(_Composed):
    def lipschitz(self) -> float | None:
        own = self._h.lipschitz()
        return None if own is None else own * float(np.max(self._factors)) ** 2
