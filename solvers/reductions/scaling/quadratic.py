"""The equilibration of a quadratic program, in which P shares the factors of the columns."""

from typing import Any

import numpy as np

from ...operators.composed.scaled import Scaling
from ...runtime.arrays import Array, positive_or_one

_PASSES = 6


def equilibrated(P: Any, B: Any, c: Array, pooled: Any = lambda sizes: sizes) -> tuple[Scaling, float]:
    """Even out the lengths of the columns of [P, B'; B, 0], as Ruiz (2001) does, and return the passes too.

    P and B are stored by rows. P counts relative to the size of the objective's coefficients, so that the unit of the
    objective does not matter. `pooled` averages over the rows that must share a factor.
    """
    squares, P_squares = B.multiply(B), P.multiply(P)
    transposed, columns = squares.T, np.ones(B.shape[1])
    rows = 1 / positive_or_one(pooled(squares @ columns))
    for _ in range(_PASSES):  # on the squares of the factors
        curvatures, costs = columns * (P_squares @ columns), columns * c**2
        unit = max(curvatures.max(initial=0), costs.max(initial=0)) or 1.0
        lengths = curvatures / unit + columns * (transposed @ rows)
        rows = rows / np.sqrt(positive_or_one(pooled(rows * (squares @ columns))))
        columns = columns / np.sqrt(positive_or_one(lengths))
    return Scaling(np.sqrt(rows), np.sqrt(columns)), 3 * _PASSES
