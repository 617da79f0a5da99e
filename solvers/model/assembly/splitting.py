"""Decide which terms become f, g and h.

A term goes to f where its prox can be taken on its variable directly, together with that of the terms already there.
Every other term gets rows of A, and its conjugate goes to g. Few methods take an h, so a term must ask for it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ...functions import Function
from ...functions.base import scaled_function
from ...functions.derived import tilted
from ...operators import Mask
from ...runtime.arrays import Array
from ..errors import ModelError, shortened
from ..language.entrywise import Entrywise, concatenated, spread
from ..language.expressions import Variable
from ..language.terms import Term
from ..linear.pieces import dependencies, is_indirect
from ..linear.stages import Selection
from .duals import Claim
from .layout import real_offset, spans, width
from .merging import Row, shifted
from .substitution import Substitution


class _Direct(NamedTuple):
    """A term whose argument is `factor` times distinct real coordinates of one variable, plus an offset."""

    number: int
    term: Term
    function: Entrywise
    factor: Any
    places: Array | None
    """None for all coordinates, in order."""


@dataclass
class Split:
    """The terms of a model, sorted into f, g and h. `constant` is what these leave out of the objective."""

    variables: list[Variable]
    f: list[Entrywise | Function] = field(default_factory=list)
    """One function for each variable."""
    claims: list[tuple[Entrywise, list[Claim]]] = field(default_factory=list)
    """For each variable, what `multipliers_in_f` needs."""
    in_f: list[Term] = field(default_factory=list)
    rows: dict[int, Row] = field(default_factory=dict)
    """The terms in g, by their numbers in the list of all terms."""
    in_h: list[Term] = field(default_factory=list)
    constant: float = 0.0


def split(given: list[Term]) -> Split:
    variables, _ = dependencies(piece for term in given for piece in term.argument.pieces)
    result = Split(sorted(variables, key=lambda variable: variable.serial))
    terms = {number: term.resolved() for number, term in enumerate(given) if term.weight}
    result.in_h = [term for term in terms.values() if term.is_smooth]
    rows = {number: Row(term, term.function(term.weight)) for number, term in terms.items() if not term.is_smooth}
    linear = [term for term, _ in rows.values() if term.is_linear]
    result.constant += sum(term.weight * float(np.sum(term.argument.offset)) for term in linear)
    alone: dict[int, dict[int, Row]] = {id(variable): {} for variable in variables}
    for number, row in rows.items():
        pieces = row.term.argument.pieces
        if not row.term.is_linear and len(pieces) == 1 and not is_indirect(pieces[0]):
            alone[id(pieces[0].source)][number] = row
    for variable, slope in zip(result.variables, _slopes(linear, result.variables), strict=True):
        f, total, claims = _own_function(width(variable), alone[id(variable)], slope)
        result.f.append(f)
        result.claims.append((total, claims))
    placed = {number for _, claims in result.claims for claim in claims for number in claim.numbers}
    for number, row in rows.items():
        if row.term.is_linear or number in placed:
            result.in_f.append(row.term)
        else:
            result.rows[number] = row
    return result


def _slopes(terms: list[Term], variables: list[Variable]) -> list[Any]:
    """Return the gradient of the sum of the linear terms with respect to each variable."""
    if not terms:
        return [0.0] * len(variables)
    operator = Substitution([term.argument for term in terms], variables)
    gradient = operator.adjoint(np.array([term.weight for term in terms]))
    return [gradient[span] if gradient[span].any() else 0.0 for span in spans([width(each) for each in variables])]


def _own_function(count: int, rows: dict[int, Row], slope: Any) -> tuple[Entrywise | Function, Entrywise, list[Claim]]:
    """Return a variable's part of f, and the arguments of `multipliers_in_f`, which name the terms that it includes."""
    total, claims = Entrywise(linear=slope), list[Claim]()
    waiting = _batches([direct for number, row in rows.items() if (direct := _direct(number, row))], count)[::-1]
    while waiting:
        own, claim = _on_variable(batch := waiting.pop(), count)
        joined = own and total.plus(own, count)
        if joined and not joined.is_empty():
            total = joined
            claims.append(claim)
        elif len(batch) > 1:
            waiting += [[each] for each in reversed(batch)]
        elif own is None:
            raise ModelError(batch[0].term.text, "cannot hold where its variable is multiplied by zero")
        elif joined:
            taken = " and ".join(str(rows[number].term) for each in claims for number in each.numbers)
            raise ModelError(batch[0].term.text, f"cannot hold together with {shortened(taken)}")
    # A bound in f holds exactly, and a square there lets methods accelerate. Otherwise a coupled prox gains more.
    if not (total.is_bounded() or np.any(total.quadratic)):
        for number, (term, function) in rows.items():
            _, scale, stages = term.argument.pieces[0]
            if not isinstance(function, Entrywise) and not stages and scale > 0:
                f = tilted(scaled_function(shifted(term.argument, function), scale), np.full(count, slope))
                # All of the slope but the linear terms' share is its multiplier, as it would be for an equation.
                claim = Claim([number], [count], slice(None), scale, 0.0, 0.0)
                return f, Entrywise(linear=slope, lower=0.0, upper=0.0), [claim]
    return total, total, claims


def _direct(number: int, row: Row) -> _Direct | None:
    """Return None unless the function acts on each entry, and its argument only weighs and selects entries."""
    if not isinstance(row.function, Entrywise):
        return None
    variable, scale, stages = row.term.argument.pieces[0]
    factor: Any = scale
    places = None
    for stage in stages:
        if (type(stage) is Selection and stage.repeats == 1) or type(stage) is Mask:
            chosen = stage.places() if type(stage) is Selection else stage.matrix().indices
            factor = factor[chosen] if np.ndim(factor) else factor
            places = chosen if places is None else places[chosen]
        # A term behind an explicit identity operator keeps its rows of A.
        elif np.ndim(diagonal := stage.as_diagonal()) and stage.dtype.kind != "c":  # type: ignore[arg-type]
            factor = factor * diagonal
        else:
            return None
    if variable.is_complex:
        factor = np.repeat(factor, 2) if np.ndim(factor) else factor
        places = None if places is None else (2 * places[:, None] + np.arange(2)).reshape(-1)
    return _Direct(number, row.term, row.function, factor, places)


def _batches(terms: list[_Direct], count: int) -> list[list[_Direct]]:
    """Group terms of one kind that share no coordinate. Terms that do share one keep their order."""
    if len(terms) < 2:
        return [[each] for each in terms]
    depths, batches = np.zeros(count, int), dict[Any, list[_Direct]]()
    for each in terms:
        places = slice(None) if each.places is None else each.places
        depths[places] = depth = int(depths[places].max()) + 1
        batches.setdefault((depth, each.function.kind()), []).append(each)
    return [batches[key] for key in sorted(batches)]


def _on_variable(batch: list[_Direct], count: int) -> tuple[Entrywise | None, Claim]:
    """Return the sum of the terms as a function of their variable, or None if a zero factor violates a bound."""
    numbers, terms, functions, factors, parts = map(list[Any], zip(*batch, strict=True))
    widths = [width(term.argument) for term in terms]
    factor, offset = spread(factors, widths), spread([real_offset(term.argument) for term in terms], widths)
    own = concatenated(functions, widths).composed(factor, offset, sum(widths))
    bounds = own or Entrywise()
    places = slice(None) if parts[0] is None else np.concatenate(parts)
    claim = Claim(numbers, widths, places, factor, bounds.lower, bounds.upper)
    return own if own is None or isinstance(places, slice) else own.embedded(places, count), claim
