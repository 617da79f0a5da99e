"""A problem as min over x of <c, x> + G(Bx), with a dense B that stacks A, the matrices in h, and the identity."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...core.problem import Problem
from ...functions import Function, Separable
from ...functions.base import real_coefficients
from ...operators import Identity, Operator
from ...operators.entries import entries_of
from ...runtime.arrays import Array

MOST_COLUMNS, MOST_CELLS = 2000, 20_000_000


class Rows(NamedTuple):
    """A term of G on some rows of B. `function` is that term, or its conjugate if `is_dual`."""

    function: Function
    span: slice
    is_dual: bool

    def has_own_steps(self) -> bool:
        """Tell whether the prox takes a step for each row."""
        return real_coefficients(self.function) is not None


def shape_of(problem: Problem) -> tuple[int, int]:
    """Return a bound on the shape of B."""
    m, n = problem.A.shape
    smooth = [] if problem.h is None else problem.h.as_composition(n)
    return m + n + sum(P.shape[0] for _, P in smooth), n


class Splitting:
    """The first rows of B are those of A. Its last rows pick the columns `held`, on which f is more than linear."""

    def __init__(self, problem: Problem) -> None:
        (m, n), dtype = problem.A.shape, problem.x0.dtype
        self.c, self.terms = np.zeros(n, dtype), [Rows(g, span, True) for g, span in problem.g.as_blocks(m)]
        matrices, first = [_dense(problem.A)], m
        for function, P in [] if problem.h is None else problem.h.as_composition(n):
            matrices.append(_dense(P))
            self.terms.append(Rows(function, slice(first, first := first + P.shape[0]), False))
        is_held = np.ones(n, bool)
        for function, span in problem.f.as_blocks(n):
            if (equal := real_coefficients(function)) and dtype.kind == "f":
                function, self.c[span], is_held[span] = _without_linear_part(equal, span.stop - span.start)
            if count := int(is_held[span].sum()):
                self.terms.append(Rows(function, slice(first, first := first + count), False))
        self.held = np.flatnonzero(is_held)
        self.B = np.vstack([*matrices, _dense(Identity(n))[self.held]], dtype=dtype)
        self.is_quadratic = np.zeros(len(self.B), bool)
        for function, span, _ in self.terms:
            self.is_quadratic[span] = function.strong_convexity and function.conjugate_strong_convexity

    def prox(self, v: Array, rho: Array) -> tuple[Array, Array]:
        """Split v into z + y / rho, where y is a slope of G at z."""
        z, y = np.empty_like(v), np.empty_like(v)
        for term in self.terms:
            function, span, is_dual = term
            own: Any = rho[span] if term.has_own_steps() else float(rho[span.start])
            if is_dual:
                function.prox_into(v[span] * own, own, y[span])
                z[span] = v[span] - y[span] / own
            else:
                function.prox_into(v[span].copy(), 1 / own, z[span])
                y[span] = (v[span] - z[span]) * own
        return z, y

    def nearest(self, z: Array) -> Array:
        """Return the nearest point at which G is finite."""
        parts = ((G.conjugate_nearest if is_dual else G.nearest)(z[span]) for G, span, is_dual in self.terms)
        return np.concatenate([z[:0], *parts])

    def pooled(self, values: Array) -> Array:
        """Replace the values by their mean on the rows of each term whose prox takes only one step."""
        for term in self.terms:
            if not term.has_own_steps():
                values[term.span] = values[term.span].mean()
        return values


def _dense(A: Operator) -> Array:
    matrix = entries_of(A, MOST_COLUMNS, MOST_CELLS)
    return matrix.toarray() if scipy.sparse.issparse(matrix) else matrix  # type: ignore[no-any-return]


def _without_linear_part(f: Any, size: int) -> tuple[Function, Any, Array]:
    """Return the rest of a `Separable` on the coordinates where there is one, its slope, and those coordinates."""
    names = "quadratic", "centre", "left", "right", "lower", "upper"
    own = {name: np.broadcast_to(getattr(f, name), size) for name in names}
    is_held = (own["quadratic"] != 0) | (own["left"] != 0) | (own["right"] != 0)
    is_held |= (own["lower"] > -np.inf) | (own["upper"] < np.inf)
    return Separable(**{name: values[is_held] for name, values in own.items()}), f.linear, is_held
