from typing import Any, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ..core.problem import Problem
from ..core.records import Measure, Point
from ..functions import Ball, Blocks, Linear
from ..functions.norms.max_norm import MaxNorm
from ..operators import as_operator
from ..operators.composed.slack import WithSlack
from ..operators.transforms.orthogonal import Fourier
from ..reductions.scaling.rescaling import rescaled
from ..runtime.arrays import Array, inner
from ..runtime.errors import ParameterError
from ..runtime.inputs import finite_array
from ..runtime.parameters import NonNegative, Size, checked

_SHARE_OF_ROWS = 100 / 512


class LInf(Problem):
    """A representation with a low peak: minimise |x|∞ subject to |Dx - z| <= epsilon, real or complex.

    As in Goldstein et al. (2013), a slack s with |s| <= epsilon makes the constraint Dx - s = z.
    """

    name = "linf"
    reads = "system"

    def __init__(self, D: Any, z: ArrayLike, epsilon: float = 0.1) -> None:
        self.D, self.z = as_operator(D), finite_array("z", z, 1)
        self.epsilon = checked("epsilon", epsilon, NonNegative)
        rows, columns = self.D.shape
        if self.z.size != rows:
            raise ParameterError("z", f"has {self.z.size} entries, but D has {rows} rows")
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
        """100 of every 512 rows of the unitary Fourier matrix, and a Gaussian z.

        A file that holds only a matrix gets such a z too.
        """
        rng = np.random.default_rng(seed)
        if data is None:
            data = Fourier(n, rng.choice(n, max(1, round(n * _SHARE_OF_ROWS)), replace=False)), None
        D, z = data
        return cls(D, rng.standard_normal(D.shape[0]) if z is None else z, epsilon)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        if data is None:
            return 600 * n
        D = data[0]
        return int((80 * D.nnz if scipy.sparse.issparse(D) else 3 * D.nbytes) + 600 * sum(D.shape))

    def _rescaled(self) -> Problem:
        return rescaled(self, trusts_hint=False)

    def primal(self, x: Array) -> Array:
        return x[: self.n]

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "signal"}
