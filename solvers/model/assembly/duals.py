"""The dual values of a model's constraints.

A constraint in g has its own part of y. One in f has none: at a solution -A'y - ∇h(x) is a slope of f, and the
multiplier is the part of this slope that the other terms of f cannot account for.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np

from ...runtime.arrays import Array
from ..language.entrywise import Entrywise
from .layout import spans


class Claim(NamedTuple):
    """Terms in f whose joined arguments are `factor` times some real coordinates of a variable, plus an offset."""

    numbers: list[int]
    """Their numbers in the list of all terms."""
    widths: list[int]
    places: Array | slice
    factor: Any
    lower: Any
    upper: Any
    """The bounds that they put on those coordinates."""


def multipliers_in_f(total: Entrywise, claims: list[Claim], slope: Array) -> Iterator[tuple[int, Array]]:
    """Yield the number of each term in a variable's part of f, and the multiplier of its argument's bounds.

    Where several terms give the same bound, the first gets all of its multiplier.
    """
    below, above = total.normals(slope)
    sides = (below, np.full(slope.size, total.lower)), (above, np.full(slope.size, total.upper))
    coordinates = np.arange(slope.size)
    for numbers, widths, chosen, factor, *bounds in claims:
        places, y = coordinates[chosen], np.zeros(sum(widths))
        for (normal, tightest), bound in zip(sides, bounds, strict=True):
            is_own = tightest[places] == bound
            y[is_own] += normal[places[is_own]]
            normal[places[is_own]] = 0
        y = np.divide(y, factor, out=np.zeros_like(y), where=np.not_equal(factor, 0))
        yield from zip(numbers, (y[span] for span in spans(widths)), strict=True)


class LazyDuals(Mapping[UUID, Array]):
    """Dual values that are computed on first use, since that takes a product. A pickled copy holds only the values."""

    def __init__(self, compute: Callable[[], dict[UUID, Array]]) -> None:
        self._compute = compute

    @cached_property
    def _found(self) -> dict[UUID, Array]:
        return self._compute()

    def __getitem__(self, key: UUID) -> Array:
        return self._found[key]

    def __iter__(self) -> Iterator[UUID]:
        return iter(self._found)

    def __len__(self) -> int:
        return len(self._found)

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self._found,)
