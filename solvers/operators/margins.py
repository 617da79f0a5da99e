"""The constraints of an assignment or a transport plan."""

import numpy as np
import scipy.sparse

from ..runtime.arrays import Array
from ..runtime.compiled import Loops, switch
from .base import Operator

_loops = Loops(".loops", __package__)


class Margins(Operator):
    """The row sums, then the column sums, of an m by n matrix, which is square unless n is given."""

    is_stencil = True

    def __init__(self, m: int, n: int | None = None) -> None:
        self.m, self.n = m, m if n is None else n
        super().__init__((m + self.n, m * self.n), squared_norm=float(m + self.n))

    def apply(self, x: Array, out: Array | None = None) -> Array:
        m, n = self.m, self.n
        out = np.empty(m + n, np.result_type(self.dtype, x)) if out is None else out
        if switch.is_on and (out.shape, x.shape) == ((m + n,), (m * n,)):
            _loops.margins(x, out, m)
            return out
        x.reshape(m, n).sum(axis=1, out=out[:m])
        x.reshape(m, n).sum(axis=0, out=out[m:])
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        m, n = self.m, self.n
        out = np.empty(m * n, np.result_type(self.dtype, y)) if out is None else out
        if switch.is_on and (y.shape, out.shape) == ((m + n,), (m * n,)):
            _loops.margins_adjoint(y, out, m)
            return out
        np.add(y[:m, None], y[m:], out=out.reshape(m, n))
        return out

    def squared_frobenius(self) -> float:
        return 2.0 * self.m * self.n

    def matrix(self) -> scipy.sparse.csr_array:
        rows = scipy.sparse.kron(scipy.sparse.eye_array(self.m), np.ones((1, self.n)), format="csr")
        columns = scipy.sparse.kron(np.ones((1, self.m)), scipy.sparse.eye_array(self.n), format="csr")
        return scipy.sparse.csr_array(scipy.sparse.vstack([rows, columns]))
