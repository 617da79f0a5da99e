"""Decide which terms become f, g and h.

A term goes to f where its prox can be taken on its variable directly, together with that of the terms already there.
Every other term gets rows of A, and its conjugate goes to g. Few methods take an h, so a term must ask for it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...functions import Function
from ...functions.base import scaled_function
from ...functions.derived import OfPairs, Shifted, tilted
from ...operators import Mask
from ..errors import ModelError
from ..language.entrywise import Entrywise
from ..language.expressions import Expression, Variable
from ..language.terms import Term
from ..linear.pieces import dependencies, is_indirect
from ..linear.stages import Selection
from .layout import real_offset, spans, width
from .substitution import Substitution


class Row(NamedTuple):
    """A term in g, as the conjugate of its function of the argument's linear part."""

    term: Term
    g: Function


@dataclass
class Split:
    """The terms of a model, sorted into f, g and h. `constant` is what these leave out of the objective."""

    variables: list[Variable]
    f: list[Function] = field(default_factory=list)
    """One function for each variable."""
    in_f: list[Term] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    in_h: list[Term] = field(default_factory=list)
    constant: float = 0.0


def split(terms: list[Term]) -> Split:
    variables, _ = dependencies(piece for term in terms for piece in term.argument.pieces)
    result = Split(sorted(variables, key=lambda variable: variable.serial))
    terms = [term for term in terms if term.weight]
    result.in_h = [term for term in terms if term.is_smooth]
    functions: dict[Term, Any] = {term: term.function(term.weight) for term in terms if not term.is_smooth}
    linear = [term for term in functions if term.is_linear]
    result.constant += sum(term.weight * float(np.sum(term.argument.offset)) for term in linear)
    placed = set(linear)
    alone: dict[int, list[Term]] = {id(variable): [] for variable in variables}
    for term in functions:
        pieces = term.argument.pieces
        if not term.is_linear and len(pieces) == 1 and not is_indirect(pieces[0]):
            alone[id(pieces[0].source)].append(term)
    for variable, slope in zip(result.variables, _slopes(linear, result.variables), strict=True):
        candidates = {term: functions[term] for term in alone[id(variable)]}
        f, constant, taken = _own_function(variable, candidates, slope)
        result.f.append(f)
        result.constant += constant
        placed.update(taken)
    for term, function in functions.items():
        if term in placed:
            result.in_f.append(term)
        else:
            g, constant = _conjugate(term.argument, function)
            result.rows.append(Row(term, g))
            result.constant += constant
    return result


def _slopes(terms: list[Term], variables: list[Variable]) -> list[Any]:
    """Return the gradient of the sum of the linear terms with respect to each variable."""
    if not terms:
        return [0.0] * len(variables)
    operator = Substitution([term.argument for term in terms], variables)
    gradient = operator.adjoint(np.array([term.weight for term in terms]))
    return [gradient[span] if gradient[span].any() else 0.0 for span in spans([width(each) for each in variables])]


def _own_function(variable: Variable, terms: dict[Term, Any], slope: Any) -> tuple[Function, float, list[Term]]:
    """Return the variable's part of f, the constant to add to it, and the terms that it includes."""
    count, total, taken = width(variable), Entrywise(linear=slope), list[Term]()
    for term, function in terms.items():
        direct = _on_variable(term, function, count) if isinstance(function, Entrywise) else None
        joined = direct and total.plus(direct, count)
        if joined and joined.is_empty():
            raise ModelError(term.text, f"cannot hold together with {' and '.join(map(str, taken))}")
        if joined:
            total = joined
            taken.append(term)
    # A bound in f holds exactly, and a square there lets methods accelerate. Otherwise a coupled prox gains more.
    if not (total.is_bounded() or np.any(total.quadratic)):
        for term, function in terms.items():
            (_, scale, stages), offset = term.argument.pieces[0], real_offset(term.argument)
            if not isinstance(function, Entrywise) and not stages and scale > 0:
                f = scaled_function(_shifted(term.argument, function, offset), scale)
                return tilted(f, np.full(count, slope)), 0.0, [term]
    return *total.separable(count), taken


def _on_variable(term: Term, function: Entrywise, count: int) -> Entrywise | None:
    """Return the term as a function of its variable, or None unless its argument only weighs and selects entries."""
    variable, scale, stages = term.argument.pieces[0]
    factor: Any = scale
    places = None
    for stage in stages:
        # A term behind an explicit identity operator keeps its rows of A.
        if np.ndim(diagonal := stage.as_diagonal()) and stage.dtype.kind != "c":  # type: ignore[arg-type]
            factor = factor * diagonal
        elif (type(stage) is Selection and stage.repeats == 1) or type(stage) is Mask:
            chosen = stage.places() if type(stage) is Selection else stage.matrix().indices
            factor = factor[chosen] if np.ndim(factor) else factor
            places = chosen if places is None else places[chosen]
        else:
            return None
    if variable.is_complex:
        factor = np.repeat(factor, 2) if np.ndim(factor) else factor
        places = None if places is None else (2 * places[:, None] + np.arange(2)).reshape(-1)
    direct = function.composed(factor, real_offset(term.argument), width(term.argument))
    if direct is None:
        raise ModelError(term.text, "cannot hold where its variable is multiplied by zero")
    return direct if places is None else direct.embedded(places, count)


def _shifted(argument: Expression, function: Function, offset: Any) -> Function:
    function = OfPairs(function) if argument.is_complex else function
    return Shifted(function, np.full(width(argument), offset)) if np.any(offset) else function


def _conjugate(argument: Expression, function: Entrywise | Function) -> tuple[Function, float]:
    count, offset = width(argument), real_offset(argument)
    if isinstance(function, Entrywise):
        moved: Any = function.composed(1.0, offset, count)
        return moved.conjugate(count)  # type: ignore[no-any-return]
    return _shifted(argument, function, offset).conjugate(), 0.0
