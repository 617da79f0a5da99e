"""Where a search for the length of the steps starts, and how far it may go."""

from typing import NamedTuple

from ..core.context import Context
from .alternating.forms import Form

_RANGE = 1e12


def first_norm(context: Context) -> float:
    """A guess of |A| that costs few products or none: the operator's own bound, else a typical singular value."""
    return (context.problem.A.squared_norm or 0.0) ** 0.5 or Form(context).typical_norm()


class Limits(NamedTuple):
    """While y is frozen every trial passes, and a step would overflow. Far below 1/|A| only rounding fails a trial."""

    floor: float
    ceiling: float

    @classmethod
    def around(cls, first: float) -> "Limits":
        return cls(first / _RANGE, first * _RANGE)
