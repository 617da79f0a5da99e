"""The linear part of an expression, as a sum of pieces.

A short expression is a flat sum of products of operators with variables, which the splitting and the fused kernels can
recognise. Flat sums grow quickly, however: `s + A @ s` has twice the pieces of `s`. A long sum therefore becomes one
`Subexpression`, to which later pieces refer, and each further operation adds only a fixed amount of work.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...operators import Operator
from ...runtime.arrays import Array

_LONGEST_FLAT_SUM = 64
"""The most pieces plus stages that a flat sum may have."""


class Piece(NamedTuple):
    """`scale` times the result of applying the stages, one after the other, to the flattened source."""

    source: Any  # a Variable or a Subexpression
    scale: float = 1.0
    stages: tuple[Operator, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Subexpression:
    """A sum of pieces that is computed once, however many other pieces use it."""

    pieces: tuple[Piece, ...]
    size: int
    is_complex: bool


def compacted(pieces: tuple[Piece, ...], size: int, is_complex: bool) -> tuple[Piece, ...]:
    """Return the same sum as a single piece if it is long, or if it continues a sum that was long."""
    length = sum(len(each.stages) + (_LONGEST_FLAT_SUM if is_indirect(each) else 1) for each in pieces)
    return pieces if length <= _LONGEST_FLAT_SUM else (Piece(Subexpression(pieces, size, is_complex)),)


def is_indirect(piece: Piece) -> bool:
    """Return whether the piece acts on a subexpression rather than on a variable."""
    return isinstance(piece.source, Subexpression)


def merged(pieces: Iterable[Piece]) -> tuple[Piece, ...]:
    """Return the same sum, with one piece for all those that differ only in their scale."""
    found: dict[tuple[int, ...], Piece] = {}
    for piece in pieces:
        key = (id(piece.source), *map(id, piece.stages))
        found[key] = piece._replace(scale=piece.scale + found[key].scale) if key in found else piece
    return tuple(found.values())


def dependencies(pieces: Iterable[Piece]) -> tuple[list[Any], list[Subexpression]]:
    """Return the variables and the subexpressions that the pieces use, each subexpression after those that it uses."""
    variables, subexpressions, seen = [], [], set()
    # A recurrence can be deeper than Python's limit on recursion, hence the explicit stack.
    stack: list[tuple[Subexpression | None, Any]] = [(None, iter(pieces))]
    while stack:
        owner, remaining = stack[-1]
        if (piece := next(remaining, None)) is None:
            stack.pop()
            if owner is not None:
                subexpressions.append(owner)
        elif id(piece.source) not in seen:
            seen.add(id(piece.source))
            if is_indirect(piece):
                stack.append((piece.source, iter(piece.source.pieces)))
            else:
                variables.append(piece.source)
    return variables, subexpressions


def evaluated(total: Subexpression, values: Mapping[Any, Array]) -> Array:
    """Return the flat value of a sum of pieces, given the values of its variables."""
    variables, subexpressions = dependencies(total.pieces)
    known = {id(variable): values[variable].reshape(-1) for variable in variables}
    for each in (*subexpressions, total):
        known[id(each)] = np.zeros(each.size, complex if each.is_complex else float)
        for source, scale, stages in each.pieces:
            v = known[id(source)]
            for stage in stages:
                v = stage.apply(v)
            known[id(each)] += scale * v
    return known[id(total)]
