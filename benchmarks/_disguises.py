"""Ways to write one description as a `Model`: plainly, or in a disguise that keeps its solutions."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy.sparse
from _descriptions import QUANTILE, TERMS, Affine, Array, Description, Piece
from scipy.sparse.linalg import LinearOperator
from scipy.special import wrightomega

from saddlebench.solvers import functions
from saddlebench.solvers import model as m

RESIDUE = 1e-16


class Pinball(functions.Function):
    """The loss of quantile regression, as a user's function that has only a value and a prox."""

    def value(self, x: Array) -> float:
        return float(np.maximum(QUANTILE * x, (QUANTILE - 1) * x).sum())

    def prox(self, v: Array, step: float) -> Array:
        return v - np.clip(v, step * (QUANTILE - 1), step * QUANTILE)


class Exponential(functions.Function):
    """The sum of exp(x), as a user's function that has only a value and a prox."""

    def value(self, x: Array) -> float:
        return float(np.exp(x).sum())

    def prox(self, v: Array, step: float) -> Array:
        omega = wrightomega(v + np.log(step))
        # The two forms are equal, but the second loses its digits where omega is large.
        return np.where(omega > 1, np.log(np.maximum(omega, 1) / step), v - omega)


class PseudoHuber(functions.Smooth):
    """The sum of sqrt(1 + x²) - 1, as a user's smooth function."""

    def value(self, x: Array) -> float:
        return float((np.hypot(1, x) - 1).sum())

    def gradient(self, x: Array) -> Array:
        return x / np.hypot(1, x)

    def lipschitz(self) -> float:
        return 1.0


# The terms that are not written as `m.<kind>(v)`.
_SPECIAL_TERMS: dict[str, Callable[[Any, Any], Any]] = {
    "huber": m.huber,
    "kl_div": lambda v, counts: m.kl_div(counts, v),
    "pinball": lambda v, _: m.term(Pinball(), v),
    "exponential": lambda v, _: m.term(Exponential(), v),
    "pseudo_huber": lambda v, _: m.term(PseudoHuber(), v),
    "smooth_squares": lambda v, _: m.smooth(m.sum_squares(v)),
    "smooth_logistic": lambda v, _: m.smooth(m.logistic(v)),
}


@dataclass
class Disguise:
    """A model in the unknowns z, where x = basis @ z + origin are the unknowns of `plain`.

    Its objective is `unit` times the plain objective, plus `constant`.
    """

    plain: Description
    rng: np.random.Generator
    text: str = ""
    unit: float = 1.0
    constant: float = 0.0
    row_decades: float = 0.0
    """Each row of a constraint is multiplied by a power of ten with an exponent of at most this modulus."""
    has_residues: bool = False
    basis: Array = field(init=False)
    origin: Array = field(init=False)
    shapes: list[tuple[int, ...]] = field(init=False)

    def __post_init__(self) -> None:
        self.basis, self.origin = np.eye(self.plain.size), np.zeros(self.plain.size)
        self.shapes = list(self.plain.shapes)

    def model(self) -> tuple[m.Model, list[m.Variable]]:
        """Return the model and its variables, whose flattened values make up z."""
        self._variables = [m.Variable(shape, name=f"z{k}") for k, shape in enumerate(self.shapes)]
        self._columns = Description(self.shapes).columns
        objective = sum(self.unit * each.weight * self._term(each) for each in self.plain.terms) + self.constant
        return m.minimise(objective, list(map(self._constraint, self.plain.constraints))), self._variables

    def _rounded(self, values: Any) -> Any:
        """Return the values, with residues in place of the zeros if this disguise has them."""
        if not self.has_residues:
            return values
        return np.where(values == 0, RESIDUE * self.rng.choice([-1, 1], np.shape(values)), values)

    def _product(self, matrix: Array, style: str, z: Any) -> Any:
        """Return matrix @ z in the given style. The result is flat, or else z itself."""
        if style == "entries" and (np.count_nonzero(matrix, axis=1) == 1).all():
            index, factors = np.abs(matrix).argmax(axis=1), matrix.sum(axis=1)
            v = z if np.array_equal(index, np.arange(z.size)) else _shaped(z, (z.size,))[index]
            if np.ptp(factors):
                return factors.reshape(v.shape) * v
            return v if factors[0] == 1 else factors[0] * v
        if style == "operator":
            return m.apply(LinearOperator(matrix.shape, matrix.dot, matrix.T.dot, dtype=float), z)
        return (scipy.sparse.csr_array(matrix) if style == "sparse" else matrix) @ _shaped(z, (z.size,))

    def _products(self, matrix: Array, style: str, own: int, shape: tuple[int, ...]) -> Any:
        """Return matrix @ z as a sum over the variables. The block of the variable `own` is kept even if zero."""
        blocks = [(k, matrix[:, columns]) for k, columns in enumerate(self._columns)]
        products = [self._product(block, style, self._variables[k]) for k, block in blocks if k == own or block.any()]
        return _total([_shaped(each, shape) for each in products])

    def _substituted(self, variable: int) -> Any:
        """Return a plain variable as an expression in z, without its origin."""
        rows = self.basis[self.plain.columns[variable]]
        return self._products(rows, "entries", variable, self.plain.shapes[variable])

    def _linear(self, argument: Affine, rows: Any = 1.0) -> Any:
        """Return the linear part of an argument as an expression in z, with its rows multiplied by `rows`."""
        if callable(style := argument.parts[0].style):
            (part,) = argument.parts
            return _shaped(style(self._substituted(part.variable)), argument.shape)
        parts = [
            each if each.style == "entries" else replace(each, matrix=self._rounded(each.matrix))
            for each in argument.parts
        ]
        # A user forms the changed columns beforehand, so the model never sees the substitution.
        matrix = np.reshape(rows, (-1, 1)) * self.plain.matrix(replace(argument, parts=tuple(parts))) @ self.basis
        styles, products = {each.variable: each.style for each in parts}, []
        for k, columns in enumerate(self._columns):
            if k in styles or matrix[:, columns].any():
                product = self._product(matrix[:, columns], styles.get(k, style), self._variables[k])
                products.append(_shaped(product, argument.shape))
        return _total(products)

    def _offset(self, argument: Affine) -> Array:
        return self.plain.at(argument, self.origin)

    def _affine(self, argument: Affine, factor: float = 1.0) -> Any:
        linear, offset = self._linear(argument, factor), factor * self._rounded(self._offset(argument))
        return linear + offset if offset.any() else linear

    def _term(self, term: Piece) -> Any:
        kind, argument = term.kind, term.argument
        if kind == "tv":
            k = argument.parts[0].variable
            origin = self.origin[self.plain.columns[k]].reshape(self.plain.shapes[k])
            return m.tv(self._substituted(k) + origin if origin.any() else self._substituted(k))
        if kind == "inner":
            costs = self._rounded(self.plain.matrix(argument).sum(axis=0)) @ self.basis
            pairs = zip(self._columns, self._variables, strict=True)
            terms = [m.inner(costs[columns].reshape(z.shape), z) for columns, z in pairs if costs[columns].any()]
            return sum(terms) + float(self._offset(argument).sum())
        v = self._affine(argument)
        return _SPECIAL_TERMS[kind](v, term.parameter) if kind in _SPECIAL_TERMS else getattr(m, kind)(v)

    def _constraint(self, constraint: Piece) -> Any:
        kind, argument = constraint.kind, constraint.argument
        rows = 10 ** self.rng.uniform(-self.row_decades, self.row_decades, argument.offset.size)
        if kind in TERMS:
            radius = constraint.parameter * rows[0] ** (2 if kind == "sum_squares" else 1)
            return getattr(m, kind)(self._affine(argument, rows[0])) <= radius
        if argument.is_entrywise:  # a bound is written on z itself
            largest = np.abs(self.plain.matrix(argument) @ self.basis).max(axis=1)
            rows = 1 / largest if self.row_decades else np.ones(rows.size)
        v = self._linear(argument, rows)
        limit = (rows * self._rounded(constraint.parameter - self._offset(argument).ravel())).reshape(v.shape)
        return v <= limit if kind == "<=" else v >= limit if kind == ">=" else v == limit


def _shaped(v: Any, shape: tuple[int, ...]) -> Any:
    return v if v.shape == shape else v.reshape(shape)


def _total(expressions: list[Any]) -> Any:
    return sum(expressions[1:], expressions[0])


def _copied(plain: Description) -> Description:
    return Description(list(plain.shapes), list(plain.terms), list(plain.constraints))


def units(plain: Description, rng: np.random.Generator) -> Disguise:
    """Change the units of x, of the rows of the constraints and of the objective."""
    decades, per_column = rng.choice([3, 6]), rng.random() < 0.5
    disguise = Disguise(plain, rng, unit=10 ** rng.uniform(-6, 6), row_decades=decades)
    for columns in plain.columns:
        disguise.basis[:, columns] *= 10 ** rng.uniform(-decades, decades, columns.size if per_column else 1)
    each = "column" if per_column else "variable"
    disguise.text = f"units within 1e±{decades} for each {each} and row, objective times {disguise.unit:.0e}"
    return disguise


def origin(plain: Description, rng: np.random.Generator) -> Disguise:
    """Move the origin of x, by the same amount for all entries or by a different amount for each."""
    shift, is_even = rng.choice([1e3, 1e6]), rng.random() < 0.6
    disguise = Disguise(plain, rng, f"origin moved {'evenly' if is_even else 'unevenly'} by {shift:.0e}")
    disguise.origin -= shift * (1 if is_even else rng.uniform(-1, 1, plain.size))
    return disguise


def recombined(plain: Description, rng: np.random.Generator) -> Disguise:
    """Add a large multiple of one free column to another column, or mix all free columns.

    A column is free if no term or constraint acts on its entry alone. Most models without a free column get two, in
    a term whose minimum is 0 for any x. In the others a bound or a penalty becomes a row.
    """
    is_free, size, note = np.ones(plain.size, bool), rng.choice([1e3, 1e6]), ""
    for each in plain.terms + plain.constraints:
        if each.argument.is_entrywise:
            is_free &= ~plain.matrix(each.argument).any(axis=0)
    if not is_free.any() and rng.random() < 0.7:
        first, plain = plain.columns[0].size, _copied(plain)
        x = Description().variable(first)
        t = np.array([[1.0, -1.0], [1.0, 1.0]]) @ plain.variable(2)
        plain.add("sum_squares", t + rng.standard_normal((2, first)) / first**0.5 @ x - rng.standard_normal(2))
        is_free, note = np.append(is_free, [True, True]), " (two free columns added)"
    disguise, free = Disguise(plain, rng), np.flatnonzero(is_free)
    if free.size > 1 and rng.random() < 0.35:
        left, right = (np.linalg.qr(rng.standard_normal((free.size, free.size)))[0] for _ in range(2))
        disguise.basis[np.ix_(free, free)] = left * np.geomspace(size**-0.5, size**0.5, free.size) @ right
        disguise.text = f"{free.size} free columns mixed with condition {size:.0e}{note}"
    else:
        # The intercept of a fit is its last unknown.
        source = free[-1] if free.size else plain.size - 1
        target = rng.choice(np.delete(np.arange(plain.size), source))
        disguise.basis[source, target] = size
        kind = "free column" if free.size else "column"
        disguise.text = f"column {target} plus {size:.0e} times {kind} {source}{note}"
    return disguise


def clutter(plain: Description, rng: np.random.Generator) -> Disguise:
    """Add some of these: a constant, a row that never binds, a column that is never used, and residues for zeros."""
    chosen = rng.random(4) < 0.35
    chosen[rng.integers(4)] = True
    disguise, notes = Disguise(_copied(plain), rng), []
    k = rng.integers(len(plain.shapes))
    size = math.prod(plain.shapes[k])
    if chosen[0]:
        disguise.constant = float(rng.choice([-1, 1]) * 10.0 ** rng.integers(3, 10))
        notes.append(f"constant {disguise.constant:.0e}")
    if chosen[1]:
        x, bound = Description(plain.shapes[:k]).variable(size), 10.0 ** rng.integers(6, 13)
        disguise.plain.require(rng.standard_normal(size) @ x, "<=", bound)
        notes.append(f"loose row {bound:.0e}")
    if chosen[2]:
        disguise.basis = np.insert(disguise.basis, plain.columns[k][-1] + 1, 0.0, axis=1)
        disguise.shapes[k] = (size + 1,)
        notes.append("unused column")
    if chosen[3]:
        disguise.has_residues = True
        notes.append("residues")
    disguise.text = ", ".join(notes)
    return disguise


FORMS: dict[str, Callable[[Description, np.random.Generator], Disguise]] = {"plain": Disguise} | {
    form.__name__: form for form in (units, origin, recombined, clutter)
}
