"""`halpern` for a matrix with few columns that are nearly dependent, which no diagonal scaling mends."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse

from ...arrays import Array, norm
from ...context import Context
from ...functions import Blocks, Zero
from ...operators import Dense, Operator
from ...problem import Problem
from ...records import Measure, Point
from ...units.scaling import scaled_function
from .halpern import HAT, Halpern

# alpha, in shares of the median and of the largest singular value. Those above it are evened out; with far less, f is
# hardly felt.
_MEDIAN_SHARE, _LEAST_SHARE = 0.3, 1e-4
_MOST_COLUMNS = 2000
# From this share of nonzeros, a dense product is the faster one.
_DENSE_SHARE = 0.3


def can_whiten(problem: Problem) -> bool:
    """Whether A is tall, and a product with a dense square matrix as wide costs no more than one with A."""
    rows, columns = problem.A.shape
    matrix = problem.A.matrix() if problem.A.has_entries() and columns <= min(rows / 2, _MOST_COLUMNS) else None
    return matrix is not None and columns**2 <= matrix.size and problem.x0.dtype.char in "dD"


@dataclass
class Whitened(Halpern):
    """Runs on min over u of g*(AWu) + f(Wu), where W makes the columns of [A; alpha I] W orthonormal.

    PDHG on that problem is ADMM with an exact step in x.
    """

    name = "whitened halpern"
    unsaved = ("_outer", "_W", "_alpha")

    def start(self, context: Context) -> None:
        self._outer, problem, (m, n) = context, context.problem, context.A.shape
        matrix = problem.A.matrix()
        is_full = scipy.sparse.issparse(matrix) and matrix.size >= _DENSE_SHARE * m * n
        A = Dense(matrix.toarray(order="F")) if is_full else problem.A
        gram = matrix.conj().T @ matrix
        eigenvalues, vectors = np.linalg.eigh(gram.toarray() if scipy.sparse.issparse(gram) else gram)
        share = n * n / max(matrix.size, 1)
        context.matvecs += n * (1 + share)
        squared = max(_MEDIAN_SHARE**2 * eigenvalues[n // 2], _LEAST_SHARE**2 * eigenvalues[-1])
        self._alpha = alpha = math.sqrt(squared) or 1.0
        lengths = np.sqrt(np.maximum(eigenvalues, 0) + alpha**2)
        self._W = vectors / lengths
        g = Blocks((problem.g, m), (scaled_function(problem.f.conjugate(), alpha), n))
        u0 = lengths * (vectors.conj().T @ context.x0)
        y0 = np.concatenate([context.y0, context.A.adjoint(context.y0) / -alpha])
        lifted = Problem(Zero(), g, _Lifted(A, self._W, alpha), x0=u0, y0=y0)
        sizes = norm(lifted.x0), norm(lifted.y0)
        lifted.ratio = (sizes[0] / sizes[1]) ** 2 if all(sizes) else context.ratio(None) * lengths[-1] ** 2
        inner = Context(lifted)
        inner.A = _Lifted(A, self._W, alpha, context, 1 + share)
        super().start(inner)

    def point(self) -> Point:
        """x comes from a prox of f, so it has the zeros and keeps the bounds that f gives it."""
        u, y, m = self.primal[HAT], self.dual[HAT], self._outer.A.shape[0]
        step = 1 / (self.sigma * self._alpha**2)
        return Point(self._outer.problem.f.prox(self._W @ u + step * self._alpha * y[m:], step), y[:m])

    def measure(self) -> Measure:
        return self._outer.problem.measure(self.point())


class _Lifted(Operator):
    """[A; alpha I] W. Each product is charged to `context`, if there is one."""

    def __init__(self, A: Operator, W: Array, alpha: float, context: Context | None = None, cost: float = 0.0) -> None:
        super().__init__((sum(A.shape), A.shape[1]), A.dtype, squared_norm=1.0)
        self._A, self._W, self._WT, self._alpha, self._context, self._cost = A, W, W.conj().T, alpha, context, cost

    def apply(self, x: Array, out: Array | None = None) -> Array:
        self._charge()
        out = np.empty(self.shape[0], np.result_type(self.dtype, x)) if out is None else out
        m = self._A.shape[0]
        self._A.apply(np.matmul(self._W, x, out=out[m:]), out[:m])
        out[m:] *= self._alpha
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        self._charge()
        m = self._A.shape[0]
        return np.matmul(self._WT, self._A.adjoint(y[:m]) + self._alpha * y[m:], out=out)

    def _charge(self) -> None:
        if self._context is not None:
            self._context.matvecs += self._cost
