import numpy as np
import pytest

from saddlebench.solvers import Context, Problem
from saddlebench.solvers.functions import Quadratic
from saddlebench.solvers.methods.alternating.subproblems import Block, subproblem
from saddlebench.solvers.operators import Dense, Diagonal, Identity, Sparse

d = np.array([2.0, -1.0, 0.5])


@pytest.mark.parametrize(
    "B", [Identity(3, 2.0), Diagonal(d), Diagonal(d + 1j), Diagonal(d + 1), Dense(np.vander(d)), Sparse(np.vander(d))]
)
def test_the_minimiser_solves_the_normal_equations(B):
    G, M = Quadratic(0.7), np.array([B.apply(unit) for unit in np.eye(3)]).T
    v, w = np.array([1, 2, 3], B.dtype), np.zeros(3, B.dtype)
    image = subproblem(Context(Problem(G, G, B)), Block(G, B, 1.0), 1e-12, 500).solve(v, 0.3, w)
    np.testing.assert_allclose((0.7 * 0.3 * np.eye(3) + M.conj().T @ M) @ w, M.conj().T @ v, atol=1e-9)
    np.testing.assert_allclose(image, M @ w, atol=1e-12)
