"""Basis pursuit, the recovery of a sparse vector from linear measurements."""

from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core.problem import Problem
from ..core.records import Measure, Point
from ..functions import L1, Linear
from ..operators import as_operator
from ..operators.foreign.convert import right_side
from ..reductions.scaling.rescaling import rescaled
from ..runtime.arrays import Array
from ..runtime.parameters import Range
from .memory import matrix_bytes

# The tau/sigma of He et al. (2021), which suits the units of their instances and no others.
_PAPERS_RATIO = 100.0


class BasisPursuit(Problem):
    """Sparse recovery: minimise |x|₁ subject to Ax = b, real or complex.

    Parameters
    ----------
    A, b
        A matrix or an operator, and the measurements.
    signal
        The true x, which a report draws beside the result.
    """

    name = "basis_pursuit"
    reads = "system"

    def __init__(self, A: Any, b: ArrayLike, *, signal: Array | None = None) -> None:
        operator = as_operator(A)
        super().__init__(L1(), Linear(right_side("b", b, operator, "A")), operator, ratio=_PAPERS_RATIO)
        self.signal = signal

    @classmethod
    def instance(cls, n: Annotated[int, Range(at_least=4)] = 200, seed: int = 0, data: Any = None) -> Self:
        """Generate a Gaussian A with n/4 rows, and b from a signal with n/20 entries in [-10, 10] (He et al. 2021).

        A file that holds only a matrix gets such a b too.
        """
        rng = np.random.default_rng(seed)
        A, b = (rng.standard_normal((n // 4, n)), None) if data is None else data
        if b is not None:
            return cls(A, b)
        signal = np.zeros(A.shape[1])
        support = rng.choice(signal.size, max(1, signal.size // 20), replace=False)
        signal[support] = rng.uniform(-10, 10, support.size)
        return cls(A, A @ signal, signal=signal)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 9 * n * (n // 4) + 200 * n if data is None else matrix_bytes(data[0], per_line=200)

    def _rescaled(self) -> Problem:
        return rescaled(self, trusts_hint=self.ratio != _PAPERS_RATIO)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "signal"} | ({} if self.signal is None else {"signal": self.signal})
