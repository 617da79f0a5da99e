"""Make a failing case smaller and rounder while it still fails."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from .cases import Case, Matrix, Units


def shrink(case: Case, fails: Callable[[Case], bool], trials: int) -> list[Case]:
    """Return ever simpler cases that fail, from `case` on. A count limits the work, so that no clock decides."""
    chain, tried, position = [case], {case}, 0
    while len(tried) <= trials:
        # Going on from the last success spares retrying at once the changes that have just failed.
        candidates = list(enumerate(_simpler(chain[-1])))
        untried = (each for each in candidates[position:] + candidates[:position] if each[1] not in tried)
        if (found := next(untried, None)) is None:
            break
        position, candidate = found
        tried.add(candidate)
        if fails(candidate):
            chain.append(candidate)
    return chain


def _simpler(case: Case) -> Iterator[Case]:
    """Yield the cases that are one change simpler, the largest changes first."""
    yield replace(case, units=Units())
    for row in range(len(case.P)):
        yield replace(case, P=_without(case.P, row))
    for row in range(len(case.y) if len(case.y) > 1 else 0):
        yield replace(case, A=_without(case.A, row), y=_without(case.y, row))
    for column in range(len(case.x) if len(case.x) > 1 else 0):
        A, P = (tuple(_without(row, column) for row in matrix) for matrix in (case.A, case.P))
        yield replace(case, A=A, P=P, x=_without(case.x, column))
    for index in range(len(case.units)):
        yield replace(case, units=Units(*_with(case.units, index, 1)))
    yield from (replace(case, A=A) for A in _rounder_matrices(case.A))
    yield from (replace(case, P=P) for P in _rounder_matrices(case.P))
    yield from (replace(case, x=x) for x in _simpler_coordinates(case.x))
    yield from (replace(case, y=y) for y in _simpler_coordinates(case.y))


def _rounder_matrices(matrix: Matrix) -> Iterator[Matrix]:
    for i, row in enumerate(matrix):
        for j, entry in enumerate(row):
            yield from (_with(matrix, i, _with(row, j, value)) for value in _rounder(entry))


def _simpler_coordinates(coordinates: tuple[Any, ...]) -> Iterator[tuple[Any, ...]]:
    for index, old in enumerate(coordinates):
        changes = [{"lower": -math.inf}, {"upper": math.inf}]
        for name in ("curvature", "solution", "multiplier"):
            changes += [{name: value} for value in _rounder(getattr(old, name))]
        for new in (old._replace(**change) for change in changes):
            if new.lower <= new.solution <= new.upper:
                has_multiplier = new.solution in (new.lower, new.upper)
                yield _with(coordinates, index, new if has_multiplier else new._replace(multiplier=0))


def _rounder(number: int) -> list[int]:
    return [value for value in (0, 1, -1, 2, -2) if abs(value) < abs(number) and value * number >= 0]


def _without(items: tuple[Any, ...], index: int) -> tuple[Any, ...]:
    return items[:index] + items[index + 1 :]


def _with(items: tuple[Any, ...], index: int, item: Any) -> tuple[Any, ...]:
    return (*items[:index], item, *items[index + 1 :])
