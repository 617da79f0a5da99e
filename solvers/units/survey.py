"""A problem's own units: the equilibration of A, and the sizes of x and y in the equilibrated problem."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..operators import Gradient, Stacked
from .equilibration import equilibration
from .pooling import pooled_sizes
from .scaling import Scaling
from .sizes import Size
from .terms import Terms

# Neighbouring pixels differ by far less than a picture varies, and that is how far methods have to move them.
_LOCAL_SHARE = 0.3
_WIDEST = 1e100


@dataclass(frozen=True)
class Units:
    """An `Equilibration`, after which Ax is sized like x, and a slope like y."""

    scaling: Scaling
    x: Size
    y: Size
    is_program: bool
    entries: Any
    is_feasibility: bool
    """Whether f and g only state constraints, so that y = 0 solves the dual."""
    may_be_loose: bool
    """Whether the size of x in a program comes only from constraints that x = 0 meets."""
    work: float

    def ratio(self, shape: tuple[int, int], x_per_y: float = 1.0) -> float:
        """A tau/sigma that suits these sizes: the square of |x| / |y|. `x_per_y` leads to other units."""
        distances = x_per_y * self.x.typical / self.y.typical * math.sqrt(shape[1] / max(shape[0], 1))
        return min(max(distances, 1 / _WIDEST), _WIDEST) ** 2


def survey(terms: Terms, *, is_sparse: bool = False, canonical: bool = True) -> Units:
    scaling, work, is_program, entries = equilibration(terms, is_sparse, canonical)
    x, y, is_feasibility, has_x_data = pooled_sizes(terms, scaling)
    may_be_loose = is_program and has_x_data and _allows_zero(terms)
    if isinstance(terms.A.parts[0] if type(terms.A) is Stacked else terms.A, Gradient):
        x = x._replace(typical=x.typical * _LOCAL_SHARE)
    return Units(scaling, x, y, is_program, entries, is_feasibility, may_be_loose, work)


def _allows_zero(terms: Terms) -> bool:
    x, Ax = np.zeros_like(terms.x0), np.zeros_like(terms.y0)
    return not (terms.f.nearest(x).any() or terms.g.conjugate_nearest(Ax).any())
