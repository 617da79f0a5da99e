"""A description of a convex model as plain matrices, with its value in NumPy and its optimum by Clarabel.

Nothing here calls the solvers that the benchmarks judge.
"""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.special

Array = np.ndarray
TOLERANCE = 1e-4
"""The largest relative miss of a right answer."""
FLOOR = 1e-3
"""An optimum of smaller modulus counts as having this modulus in a relative miss."""
QUANTILE = 0.3

# Each term as a NumPy function and as a CVXPY function, of its argument v and its parameter p.
TERMS: dict[str, tuple[Callable[[Array, Any], Any], Callable[[Any, Any], Any]]] = {
    "sum_squares": (lambda v, p: np.sum(v**2), lambda v, p: cp.sum_squares(v)),
    "norm1": (lambda v, p: np.abs(v).sum(), lambda v, p: cp.sum(cp.abs(v))),
    "norm2": (lambda v, p: np.linalg.norm(v), lambda v, p: cp.norm2(cp.vec(v, order="C"))),
    "norm_inf": (lambda v, p: np.abs(v).max(), lambda v, p: cp.max(cp.abs(v))),
    "group_norm": (lambda v, p: np.linalg.norm(v, axis=0).sum(), lambda v, p: cp.sum(cp.norm(v, 2, axis=0))),
    "huber": (lambda v, p: 2 * scipy.special.huber(p, v).sum(), lambda v, p: cp.sum(cp.huber(v, p))),
    "kl_div": (lambda v, p: scipy.special.kl_div(p, v.clip(0)).sum(), lambda v, p: cp.sum(cp.kl_div(p, v))),
    "logistic": (lambda v, p: np.logaddexp(0, v).sum(), lambda v, p: cp.sum(cp.logistic(v))),
    "hinge": (lambda v, p: (1 - v).clip(0).sum(), lambda v, p: cp.sum(cp.pos(1 - v))),
    "nuclear_norm": (lambda v, p: np.linalg.norm(v, "nuc"), lambda v, p: cp.normNuc(v)),
    "inner": (lambda v, p: v.sum(), lambda v, p: cp.sum(v)),
    "pinball": (
        lambda v, p: (v.clip(0) - (1 - QUANTILE) * v).sum(),
        lambda v, p: cp.sum(cp.pos(v) - (1 - QUANTILE) * v),
    ),
    "exponential": (lambda v, p: np.exp(v).sum(), lambda v, p: cp.sum(cp.exp(v))),
    "pseudo_huber": (
        lambda v, p: (np.hypot(1, v) - 1).sum(),
        lambda v, p: cp.sum(cp.norm(cp.vstack([np.ones(v.size), v]), 2, axis=0) - 1),
    ),
}
TERMS |= {"tv": TERMS["group_norm"], "smooth_squares": TERMS["sum_squares"], "smooth_logistic": TERMS["logistic"]}


@dataclass(frozen=True)
class Part:
    """A matrix that multiplies one flattened variable.

    `style` says how a user would write the product: `entries` (by indexing), `dense`, `sparse`, `operator` (a SciPy
    LinearOperator), or a function that applies the same map to an expression, such as `model.grad`.
    """

    variable: int
    matrix: Array
    style: str | Callable[[Any], Any]


@dataclass(frozen=True)
class Affine:
    """The sum of some parts and a flat offset, read as an array of the given shape."""

    parts: tuple[Part, ...]
    offset: Array
    shape: tuple[int, ...]

    __array_ufunc__ = None

    def mapped(self, matrix: Array, style: Any = None, shape: tuple[int, ...] | None = None) -> "Affine":
        """Return `matrix @ self`. Without a `style`, each part keeps its own, which must not be a function."""
        parts = tuple(Part(each.variable, matrix @ each.matrix, style or each.style) for each in self.parts)
        return Affine(parts, matrix @ self.offset, shape or (len(matrix),))

    def __rmatmul__(self, matrix: Array) -> "Affine":
        return self.mapped(np.atleast_2d(matrix), "dense")

    def __rmul__(self, factors: Any) -> "Affine":
        return self.mapped(np.eye(self.offset.size) * factors, shape=self.shape)

    def __getitem__(self, index: Any) -> "Affine":
        return self.mapped(np.eye(self.offset.size)[index])

    def __add__(self, other: Any) -> "Affine":
        if not isinstance(other, Affine):
            return replace(self, offset=self.offset + np.ravel(other))
        if other.offset.size == 1:
            other = other.mapped(np.ones((self.offset.size, 1)))
        return Affine(self.parts + other.parts, self.offset + other.offset, self.shape)

    def __sub__(self, other: Any) -> "Affine":
        return self + -1.0 * other

    @property
    def is_entrywise(self) -> bool:
        return len(self.parts) == 1 and self.parts[0].style == "entries"


@dataclass(frozen=True)
class Piece:
    """A weighted term of `TERMS`, or a constraint.

    The kind of a constraint is `<=`, `>=` or `==`, with the right-hand side as its parameter; or a norm of `TERMS`,
    with the radius as its parameter.
    """

    kind: str
    argument: Affine
    parameter: Any = None
    weight: float = 1.0


@dataclass
class Description:
    """Minimise the sum of `terms` under `constraints`. A point x holds all variables, flattened and joined."""

    shapes: list[tuple[int, ...]] = field(default_factory=list)
    terms: list[Piece] = field(default_factory=list)
    constraints: list[Piece] = field(default_factory=list)

    def variable(self, *shape: int) -> Affine:
        self.shapes.append(tuple(map(int, shape)))
        size = math.prod(shape)
        return Affine((Part(len(self.shapes) - 1, np.eye(size), "entries"),), np.zeros(size), self.shapes[-1])

    def add(self, kind: str, argument: Affine, weight: float = 1.0, parameter: Any = None) -> None:
        self.terms.append(Piece(kind, argument, parameter, weight))

    def require(self, argument: Affine, kind: str, limit: Any) -> None:
        self.constraints.append(Piece(kind, argument, limit))

    @property
    def size(self) -> int:
        return sum(map(math.prod, self.shapes))

    @property
    def columns(self) -> list[Array]:
        """The positions in x of each variable."""
        return np.split(np.arange(self.size), np.cumsum([math.prod(shape) for shape in self.shapes])[:-1])

    def matrix(self, argument: Affine) -> Array:
        """Return the matrix of `argument` on the whole of x."""
        matrix = np.zeros((argument.offset.size, self.size))
        for part in argument.parts:
            matrix[:, self.columns[part.variable]] += part.matrix
        return matrix

    def at(self, argument: Affine, x: Array) -> Array:
        return (self.matrix(argument) @ x + argument.offset).reshape(argument.shape)

    def objective(self, x: Array) -> float:
        values = (each.weight * TERMS[each.kind][0](self.at(each.argument, x), each.parameter) for each in self.terms)
        return float(sum(values))

    def violation(self, x: Array) -> float:
        """Return the largest violation at x of a constraint, or of the domain of `kl_div`."""
        excesses = [-self.at(each.argument, x).min() for each in self.terms if each.kind == "kl_div"]
        for each in self.constraints:
            v = self.at(each.argument, x)
            excess = (TERMS[each.kind][0](v, None) if each.kind in TERMS else v.ravel()) - each.parameter
            excesses.append(np.max({">=": -excess, "==": np.abs(excess)}.get(each.kind, excess)))
        return float(np.max([0.0, *excesses]))

    def solution(self, basis: Array | None = None) -> Array:
        """Return a minimiser from Clarabel, which works on u with x = basis @ u. The basis must be invertible."""
        basis, u = np.eye(self.size) if basis is None else basis, cp.Variable(self.size)

        def written(argument: Affine) -> Any:
            # Extended precision keeps the digits that centring a column cancels.
            matrix = (self.matrix(argument).astype(np.longdouble) @ basis).astype(float)
            return cp.reshape(matrix @ u + argument.offset, argument.shape, order="C")

        def constraint(each: Piece) -> Any:
            v = written(each.argument)
            v = TERMS[each.kind][1](v, None) if each.kind in TERMS else cp.vec(v, order="C")
            return (
                v == each.parameter
                if each.kind == "=="
                else (-1 if each.kind == ">=" else 1) * (v - each.parameter) <= 0
            )

        total = sum(each.weight * TERMS[each.kind][1](written(each.argument), each.parameter) for each in self.terms)
        problem = cp.Problem(cp.Minimize(total), list(map(constraint, self.constraints)))
        for tol, step in ((1e-11, 0.99), (1e-10, 0.8), (1e-9, 0.9), (1e-8, 0.99), (1e-8, 0.7), (1e-7, 0.8)):
            settings = {"tol_gap_abs": tol, "tol_gap_rel": tol, "tol_feas": tol, "max_step_fraction": step}
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                try:
                    problem.solve(cp.CLARABEL, **settings)
                except cp.SolverError:
                    continue
            if problem.status == cp.OPTIMAL and self.violation(basis @ u.value) < TOLERANCE / 100:
                return basis @ u.value
        raise RuntimeError(f"Clarabel gives no reference: its status is {problem.status}")


@dataclass(frozen=True)
class Outcome:
    """The verdict on a run, which is `solved`, `undecided` or `wrong`, and the figures behind it."""

    verdict: str
    status: str
    iterations: int = 0
    objective_miss: float = math.nan
    """The distance of the objective at the result's x from the optimum, relative to the optimum."""
    violation: float = math.nan
    reported_miss: float = math.nan
    """The distance of the objective that the result reports from the objective at its x, relative to the optimum."""

    @property
    def miss(self) -> float:
        return float(np.max([self.objective_miss, self.violation, self.reported_miss]))


def outcome(plain: Description, optimum: float, result: Any, x: Array, reported: float, rounding: float = 0) -> Outcome:
    """Judge a result by its point x and its `reported` objective, both in the terms of `plain`.

    `rounding` is the error in `reported` that double precision cannot avoid.
    """
    status, scale = str(result.status), max(abs(optimum), FLOOR)
    misses = [math.nan] * 3
    if np.isfinite(x).all():
        with np.errstate(all="ignore"):
            value = plain.objective(x)
            misses = [
                abs(value - optimum) / scale,
                plain.violation(x),
                max(abs(reported - value) - rounding, 0) / scale,
            ]
    if status == "converged":
        verdict = "solved" if np.max(misses) <= TOLERANCE else "wrong"
    else:
        verdict = "wrong" if status in ("infeasible", "unbounded") else "undecided"
    return Outcome(verdict, status, result.iterations, *misses)
