"""Join many functions of one kind into a single one, so that a model written in a loop has few proxes to call."""

from collections.abc import Hashable
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from ...functions import Blocks, Function, SecondOrderCones
from ...functions.base import scaled_function
from ...functions.derived import OfPairs, Shifted
from ..language.entrywise import Entrywise, concatenated, spread
from ..language.expressions import Expression
from ..language.norms import ConsecutiveBalls
from ..language.terms import Term
from .layout import real_offset, width

# Up to this many functions of a kind stay apart, since the fused kernels and the scaling of stencils go by blocks.
_FEW = 8


class Row(NamedTuple):
    """A term in g, with its weighted function of the whole argument."""

    term: Term
    function: Entrywise | Function


def grouped(rows: list[Row]) -> list[list[int]]:
    """Return the numbers of the rows that share each block of g. A block stands in the place of its first row."""
    kinds: dict[Hashable, list[int]] = {}
    for number, row in enumerate(rows):
        kinds.setdefault(_kind(row) or number, []).append(number)
    return sorted(group for each in kinds.values() for group in _whole_or_single(each))


def _whole_or_single(members: list[int]) -> list[list[int]]:
    return [members] if len(members) > _FEW else [[each] for each in members]


def _kind(row: Row) -> Hashable:
    """Return what rows must have in common to be merged, or None."""
    term, function = row
    if isinstance(function, Entrywise):
        return function.kind()
    if type(function) is SecondOrderCones:
        return "cones"
    if term.is_entrywise and not term.argument.is_complex:
        return term.function
    return "balls" if _radius(function) else "lengths" if _radius(function.conjugate()) else None


def _radius(function: Function) -> float:
    """Return the radius of a function that is the indicator of one ball about the origin, and else 0."""
    ball = function.as_balls()
    return ball.radius if ball and ball.components is None and ball.linear is None and not ball.curvature else 0.0


def conjugate_of(rows: list[Row]) -> tuple[Function, float]:
    """Return the block of g for a group of rows, as a function of their linear parts, and the constant to add."""
    arguments, functions = [row.term.argument for row in rows], list[Any](row.function for row in rows)
    widths = list(map(width, arguments))
    offset = spread(list(map(real_offset, arguments)), widths)
    if isinstance(functions[0], Entrywise):
        moved: Any = concatenated(functions, widths).composed(1.0, offset, sum(widths))
        return moved.conjugate(sum(widths))  # type: ignore[no-any-return]
    if len(rows) == 1:
        return shifted(arguments[0], functions[0]).conjugate(), 0.0
    function: Any
    match _kind(rows[0]):
        case "cones":
            function = SecondOrderCones(np.concatenate([each.lengths for each in functions]))
        case "balls":
            function = ConsecutiveBalls(np.array(widths), np.array(list(map(_radius, functions))))
        case "lengths":
            radii = [_radius(each.conjugate()) for each in functions]
            function = ConsecutiveBalls(np.array(widths), np.array(radii)).conjugate()
        case _:
            function = rows[0].term.function(spread([row.term.weight for row in rows], widths))
    return _moved(function, offset, sum(widths)).conjugate(), 0.0


def shifted(argument: Expression, function: Function) -> Function:
    """Return a function of an argument as a function of the real vector that holds the argument's linear part."""
    return _moved(OfPairs(function) if argument.is_complex else function, real_offset(argument), width(argument))


def _moved(function: Function, offset: Any, count: int) -> Function:
    return Shifted(function, np.full(count, offset)) if np.any(offset) else function


def merged_f(functions: list[Any], widths: list[int]) -> tuple[list[Function], list[list[int]], float]:
    """Return the blocks of f from the function of each variable, the variables of each block, and the constant."""
    runs = groupby(range(len(functions)), lambda j: isinstance(functions[j], Entrywise) or (j,))
    groups = [group for _, run in runs for group in _whole_or_single(list(run))]
    blocks, total = [], 0.0
    for group in groups:
        block, counts = functions[group[0]], [widths[j] for j in group]
        if isinstance(block, Entrywise):
            block, constant = concatenated([functions[j] for j in group], counts).separable(sum(counts))
            total += constant
        blocks.append(block)
    return blocks, groups, total


def joined(blocks: list[Function], groups: list[list[int]], factors: list[float], widths: list[int]) -> Function:
    """Return the sum of the blocks, in which each member of a block's group has its own factor and width."""
    parts = []
    for block, group in zip(blocks, groups, strict=True):
        counts = [widths[each] for each in group]
        parts.append((scaled_function(block, spread([factors[each] for each in group], counts)), sum(counts)))
    return parts[0][0] if len(parts) == 1 else Blocks(*parts)
