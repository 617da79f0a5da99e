"""Zero-sum games of two players."""

from typing import Annotated, Any, Self

import numpy as np
import scipy.sparse

from ..core.problem import Problem
from ..core.records import Measure, Point
from ..core.reduction import Reduced, Reduction
from ..functions.norms.simplex import Simplex
from ..operators import Dense, Operator
from ..operators.foreign.convert import named_operator
from ..runtime.arrays import norm
from ..runtime.errors import ParameterError
from ..runtime.parameters import Range
from .memory import matrix_bytes

_COLUMNS_SAMPLED, _ROUNDING = 50, 1e-12


class MatrixGame(Problem):
    """A zero-sum game: the row player's mix y maximises the payoff y'Ax, and the column player's mix x minimises it.

    The objective P = max(Ax) is the most that x can lose, and D = min(A'y) the least that y wins; the game's value lies
    between them. `error` is P - D over the payoffs' median deviation from their median, so adding a number to all of
    them changes nothing. Both players start uniform.

    Parameters
    ----------
    payoff
        The real matrix or operator A.
    """

    name = "matrix_game"
    reads = "matrix"

    def __init__(self, payoff: Any) -> None:
        A = named_operator("payoff", payoff)
        if A.dtype.kind == "c" or 0 in A.shape:
            raise ParameterError("payoff", "must be real, with at least one row and one column")
        super().__init__(Simplex(), Simplex(), A)
        self._middle, self._deviation = _middle_and_deviation(A)

    def measure(self, point: Point) -> Measure:
        x, y, Ax, ATy = point
        most = float((self.A.apply(x) if Ax is None else Ax).max())
        least = float((self.A.adjoint(y) if ATy is None else ATy).min())
        return Measure(self.objective(most), abs(most - least) / self._deviation, norm(x) + norm(y))

    def _rescaled(self) -> Problem:
        if self.A.stored_as == "dense" and abs(self._middle) > self._deviation:
            return _Centring(self._middle).apply(self)._hinted(self.ratio, work=1)
        return self._hinted(self.ratio)

    @classmethod
    def instance(cls, n: Annotated[int, Range(at_least=2)] = 30, seed: int = 0, data: Any = None) -> Self:
        """Generate 2n/3 rows and n columns of payoffs that are uniform in [-1, 1]."""
        return cls(np.random.default_rng(seed).uniform(-1, 1, (2 * n // 3, n)) if data is None else data)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 6 * n * n + 500 * n if data is None else matrix_bytes(data)


class _Centring(Reduction):
    """Subtract an offset from the payoffs. It changes no strategy, but would set |A| and so shorten the steps."""

    name = "centring"

    def __init__(self, offset: float) -> None:
        self._offset = offset

    def apply(self, problem: Problem) -> Reduced:
        centred = Reduced(problem, self)
        centred.A = Dense(problem.A.matrix() - self._offset)
        return centred

    def invert(self, point: Point) -> Point:
        return Point(point.x, point.y)


def _middle_and_deviation(A: Operator) -> tuple[float, float]:
    """Return the median of a sample of the payoffs, and their median deviation from it."""
    entries, columns = A.matrix(), A.shape[1]
    picked = range(0, columns, max(1, columns // _COLUMNS_SAMPLED))
    if entries is None:
        sample = np.array([A.apply(np.eye(1, columns, column)[0]) for column in picked])
    elif scipy.sparse.issparse(entries):  # the nonzero entries, and about as many zeros
        sample = np.append(entries.data, np.zeros(min(entries.nnz + 1, A.shape[0] * columns - entries.nnz)))
    else:
        sample = entries[:, picked]
    middle = float(np.quantile(sample, 0.5, method="lower"))
    deviations = np.abs(sample - middle)
    deviations = deviations[deviations > _ROUNDING * abs(middle)]
    return middle, float(np.quantile(deviations, 0.5, method="lower")) if deviations.size else abs(middle) or 1.0
