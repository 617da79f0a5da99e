"""The approximation of a signal by coefficients with the smallest largest modulus."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.problem import Problem
from ..core.records import Measure, Point
from ..functions import Ball, Blocks, Linear
from ..functions.norms.max_norm import MaxNorm
from ..operators import as_operator
from ..operators.composed.slack import WithSlack
from ..operators.foreign.convert import right_side
from ..operators.transforms.orthogonal import Fourier
from ..reductions.scaling.rescaling import rescaled
from ..runtime.arrays import Array, inner
from ..runtime.parameters import NonNegative, Size, checked
from .memory import matrix_bytes

_SHARE_OF_ROWS = 100 / 512


class LInf(Problem):
    """A representation with a low peak: minimise |x|∞ subject to |Dx - z| <= epsilon, real or complex.

    As in Goldstein et al. (2013), a slack s with |s| <= epsilon makes the constraint Dx - s = z.

    Parameters
    ----------
    D, z, epsilon
        A matrix or an operator, the signal, and the error allowed in the 2-norm.
    """

    name = "linf"
    reads = "system"

    def __init__(self, D: Any, z: ArrayLike, epsilon: float = 0.1) -> None:
        self.D = as_operator(D)
        self.z, self.epsilon = right_side("z", z, self.D, "D"), checked("epsilon", epsilon, NonNegative)
        rows, columns = self.D.shape
        # |x| is near |z| and |y| near 1 / sqrt(columns), both over the scale of D; the hint is their squared ratio.
        super().__init__(
            Blocks((MaxNorm(columns), columns), (Ball(self.epsilon), rows)),
            Linear(self.z.astype(np.result_type(self.D.dtype, self.z))),
            WithSlack(self.D),
            ratio=columns * inner(self.z, self.z) or None,
            n=columns,
        )

    @classmethod
    def instance(cls, n: Size = 512, seed: int = 0, data: Any = None, epsilon: NonNegative = 0.1) -> Self:
        """Take 100 of every 512 rows of the unitary Fourier matrix. z is Gaussian, unless a file gives it."""
        rng = np.random.default_rng(seed)
        if data is None:
            data = Fourier(n, rng.choice(n, max(1, round(n * _SHARE_OF_ROWS)), replace=False)), None
        D, z = data
        return cls(D, rng.standard_normal(D.shape[0]) if z is None else z, epsilon)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 600 * n if data is None else matrix_bytes(data[0], per_nonzero=80, dense_copies=3, per_line=600)

    def _rescaled(self) -> Problem:
        return rescaled(self, trusts_hint=False)

    def primal(self, x: Array) -> Array:
        return x[: self.n]

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "signal"}
