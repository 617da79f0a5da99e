"""A problem's own units: the equilibration of A, and the sizes of x and y in the equilibrated problem."""

import math
from dataclasses import dataclass

from ...accuracy.terms import Terms
from ...operators.composed.scaled import Scaling
from ...operators.composed.stacked import stacked_parts
from .equilibration import equilibration
from .typical_sizes import pooled_sizes

# Neighbouring pixels differ by far less than a picture varies, and that is how far methods have to move them.
_LOCAL_SHARE = 0.3
_WIDEST = 1e100


@dataclass(frozen=True)
class Units:
    """An equilibration, with the typical sizes of an entry of x and of y after it, and the products that it took."""

    scaling: Scaling
    x: float
    y: float
    work: float

    def ratio(self, shape: tuple[int, int], x_per_y: float = 1.0) -> float:
        """Return the tau/sigma that suits these sizes, (|x| / |y|)². `x_per_y` converts |x| / |y| to other units."""
        distances = x_per_y * self.x / self.y * math.sqrt(shape[1] / max(shape[0], 1))
        return min(max(distances, 1 / _WIDEST), _WIDEST) ** 2


def estimate_units(terms: Terms, *, is_sparse: bool = False) -> Units:
    scaling, work = equilibration(terms, is_sparse)
    x, y = pooled_sizes(terms, scaling)
    if stacked_parts(terms.A)[0].as_image_gradient():
        x *= _LOCAL_SHARE
    return Units(scaling, x, y, work)
