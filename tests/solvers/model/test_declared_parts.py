"""A model treats a user's operator by what it declares, and never takes a subclass for its parent."""

import numpy as np
import pytest

from saddlebench.solvers import model as m
from saddlebench.solvers import solve
from saddlebench.solvers.operators import Diagonal, Differences, Operator

X, WEIGHTS = m.Variable(6, name="x"), np.arange(1.0, 7)


class Twin(Operator):
    """An operator of a foreign class, with the products and the declarations of a built-in one."""

    def __init__(self, A):
        super().__init__(A.shape, squared_norm=A.squared_norm)
        self.as_diagonal, self.as_differences, self._A = A.as_diagonal, A.as_differences, A

    def apply(self, x, out=None):
        return self._A.apply(x, out)

    def adjoint(self, y, out=None):
        return self._A.adjoint(y, out)


class Doubled(Diagonal):
    def _apply(self, x, out):
        np.multiply(2 * self.entries, x, out=out)

    _adjoint = _apply


@pytest.mark.parametrize(("A", "factor", "is_in_f"), [(Twin(Diagonal(WEIGHTS)), 1, True), (Doubled(WEIGHTS), 2, False)])
def test_only_a_declared_diagonal_joins_the_prox(A, factor, is_in_f):
    model = m.minimise(m.sum_squares(m.apply(A, X) - 1))
    assert ("g, through A" not in str(model)) == is_in_f
    assert solve(model, "pdhg", kernel=False, atol=1e-12)[X] == pytest.approx(1 / (factor * WEIGHTS), abs=1e-4)


def test_declared_differences_get_the_bound_of_the_built_in_ones():
    def bound(A):
        return m.minimise(m.norm2(m.convolve(X, [1, 2, 1])) + m.norm2(m.apply(A, X)), X >= 0).A.squared_norm

    assert bound(Twin(Differences((6,)))) == bound(Differences((6,))) > 0
