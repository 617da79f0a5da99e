"""The first step of a line search, and the range within which its steps stay."""

from typing import NamedTuple

from ..core.context import Context
from .alternating.forms import Form

_RANGE = 1e12


def first_norm(context: Context) -> float:
    """Return a cheap guess of |A|: the operator's own bound, else a typical singular value."""
    return (context.problem.A.squared_norm or 0.0) ** 0.5 or Form(context).typical_norm()


class Limits(NamedTuple):
    """Bounds on a step. While y is constant every trial passes, and far below 1/|A| only rounding fails one."""

    floor: float
    ceiling: float

    @classmethod
    def around(cls, first: float) -> "Limits":
        return cls(first / _RANGE, first * _RANGE)
