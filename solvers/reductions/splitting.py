"""A problem as min x'Px/2 + <c, x> + G(Bx), where B stacks A, the operators inside h, and some rows of the identity."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ..core.problem import Problem
from ..functions import Function, Separable
from ..functions.base import canonical, real_coefficients
from ..runtime.arrays import Array


class Term(NamedTuple):
    """A term of G on some rows of B. `function` is that term, or its conjugate if `is_dual`."""

    function: Function
    span: slice
    is_dual: bool
    groups: Array | None
    """Labels the rows that must share a step. None if the prox takes only one step for all."""


class Splitting:
    """The form on which ADMM with an exact step in x works.

    B stacks `operators`, of which A is the first, and then picks the columns `held`, on which f is neither linear nor
    in P. P takes the quadratic parts of f and h if `has_P`, and is otherwise 0.
    """

    def __init__(self, problem: Problem, has_P: bool = False) -> None:
        (m, n), h, dtype = problem.A.shape, problem.h, problem.x0.dtype
        self.operators, self.c, curvatures = [problem.A], np.zeros(n, dtype), np.zeros(n)
        self.terms: list[Term] = []
        self.size = 0
        """The number of rows of B."""
        for g, span in problem.g.as_blocks(m):
            self._add(canonical(g), span.stop - span.start, is_dual=True)
        form = h.as_quadratic_form() if h is not None and has_P else None
        for function, P in h.as_composition(n) if h is not None and form is None else []:
            self.operators.append(P)
            self._add(function, P.shape[0])
        is_held = np.ones(n, bool)
        for function, span in problem.f.as_blocks(n):
            if (equal := real_coefficients(function)) and dtype.kind == "f":
                curvatures[span] = equal.quadratic * has_P
                self.c[span] = equal.linear - curvatures[span] * equal.centre
                function, is_held[span] = _remainder(equal, span.stop - span.start, has_P)
            self._add(function, int(is_held[span].sum()))
        self.held = np.flatnonzero(is_held)
        self.P = scipy.sparse.diags_array(curvatures, format="csr")
        self.P = self.P if form is None else self.P + form
        self.is_quadratic, self._labels = np.zeros(self.size, bool), np.zeros(self.size, int)
        for function, span, _, groups in self.terms:
            self.is_quadratic[span] = function.strong_convexity and function.conjugate_strong_convexity
            self._labels[span] = span.start + (0 if groups is None else groups)
        self._group_sizes = np.bincount(self._labels)[self._labels]
        self.is_alone: Array = self._group_sizes == 1
        """Whether the prox treats a row by itself."""

    def _add(self, function: Function, size: int, is_dual: bool = False) -> None:
        if size:
            groups = np.arange(size) if function.is_separable else function.coupled_groups(size)
            self.terms.append(Term(function, slice(self.size, self.size + size), is_dual, groups))
            self.size += size

    def prox(self, v: Array, rho: Array) -> tuple[Array, Array]:
        """Split v into z + y / rho, where y is a slope of G at z."""
        z, y = np.empty_like(v), np.empty_like(v)
        for function, span, is_dual, groups in self.terms:
            own: Any = float(rho[span.start]) if groups is None else rho[span]
            if is_dual:
                function.prox_into(v[span] * own, own, y[span])
                np.subtract(v[span], y[span] / own, out=z[span])
            else:
                function.prox_into(v[span].copy(), 1 / own, z[span])
                np.multiply(v[span] - z[span], own, out=y[span])
        return z, y

    def nearest(self, z: Array) -> Array:
        """Return the nearest point at which G is finite."""
        parts = ((G.conjugate_nearest if is_dual else G.nearest)(z[span]) for G, span, is_dual, _ in self.terms)
        return np.concatenate([z[:0], *parts])

    def pooled(self, values: Array) -> Array:
        """Return the mean of the values over each group of rows that must share a step."""
        return values if self.is_alone.all() else np.bincount(self._labels, values)[self._labels] / self._group_sizes


def _remainder(f: Separable, size: int, has_P: bool) -> tuple[Function, Array]:
    """Return what c and P leave of f, on the coordinates where they leave something, and those coordinates."""
    names = ("centre", "left", "right", "lower", "upper", *["quadratic"] * (not has_P))
    own = {name: np.broadcast_to(getattr(f, name), size) for name in names}
    is_held = (own.get("quadratic", 0) != 0) | (own["left"] != 0) | (own["right"] != 0)
    is_held |= (own["lower"] > -np.inf) | (own["upper"] < np.inf)
    return Separable(**{name: values[is_held] for name, values in own.items()}), is_held
