"""Methods treat a user's part by what it declares, and never take a subclass with other mathematics for its parent."""

import numpy as np
import pytest

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.functions import L1, Ball, Blocks, Box, BoxSupport, Function, LeastSquares, Linear, Quadratic
from saddlebench.solvers.methods import ACPDHG
from saddlebench.solvers.operators import Dense, Diagonal, Gradient, Operator, Stacked

rng = np.random.default_rng(0)
M, b = rng.standard_normal((6, 4)), rng.standard_normal(6)
GUESS_AND_CHECK = ACPDHG(mode="guess_and_check")


class OwnFunction(Function):
    """Equals a built-in function and declares the same, without sharing its class."""

    has_conjugate = True

    def __init__(self, twin):
        self.twin = twin

    def value(self, x):
        return self.twin.value(x)

    def prox(self, v, step):
        return self.twin.prox(v, step)

    def conjugate_value(self, v):
        return self.twin.conjugate_value(v)

    def conjugate_nearest(self, v):
        return self.twin.conjugate_nearest(v)

    def as_separable(self):
        return self.twin.as_separable()

    def as_balls(self):
        return self.twin.as_balls()


class OwnOperator(Operator):
    """The same for an operator."""

    def __init__(self, twin):
        super().__init__(twin.shape, twin.dtype, twin.squared_norm)
        self.twin, self.stored_as = twin, twin.stored_as

    def apply(self, x, out=None):
        return self.twin.apply(x, out)

    def adjoint(self, y, out=None):
        return self.twin.adjoint(y, out)

    def squared_frobenius(self):
        return self.twin.squared_frobenius()

    def matrix(self):
        return self.twin.matrix()

    def as_diagonal(self):
        return self.twin.as_diagonal()

    def as_blocks(self):
        return self.twin.as_blocks()


class Doubled(Quadratic):
    def value(self, x):
        return 2 * super().value(x)

    def prox_into(self, v, step, out):
        super().prox_into(v, 2 * step, out)


class DoubledFit(LeastSquares):
    def value(self, x):
        return 2 * super().value(x)

    def gradient(self, x):
        return 2 * super().gradient(x)


@pytest.mark.parametrize(
    ("method", "f", "g", "A"),
    [
        ("fista", L1(0.1), Quadratic(linear=b), Dense(M)),
        ("pure_cd", L1(0.1), Ball(1.0, b), Dense(M)),
        ("admm", Quadratic(), Box(-1, 1, b), Dense(M)),
        ("admm", L1(0.1), Box(-1, 1, b), Dense(M)),
        ("admm", L1(0.1), Box(-1, 1, b), Diagonal(b)),
        ("spdhg", L1(0.1), Quadratic(linear=np.arange(14.0)), Stacked(M, Gradient((2, 2)))),
    ],
)
def test_declared_parts_get_the_iterates_and_the_work_of_their_twins(method, f, g, A):
    own, twin = (
        solve(Problem(*parts), method, tol=0, max_iter=10, kernel=False, rescale=False)
        for parts in ((OwnFunction(f), OwnFunction(g), OwnOperator(A)), (f, g, A))
    )
    assert twin.x.any()
    np.testing.assert_allclose(own.x, twin.x, atol=1e-13)
    assert own.matvecs == pytest.approx(twin.matvecs)


@pytest.mark.parametrize(
    ("method", "problem"),
    [
        ("fista", Problem(L1(), Doubled(), M)),
        ("pure_cd", Problem(Doubled(), L1(), M)),
        ("pure_cd", Problem(L1(), L1(), M, DoubledFit(M, b))),
    ],
)
def test_a_subclass_with_other_mathematics_is_refused(method, problem):
    with pytest.raises(Unsuitable):
        solve(problem, method)


def test_admm_solves_the_problem_of_a_subclass_and_not_that_of_its_parent():
    result = solve(Problem(Doubled(), Quadratic(linear=b), M), "admm", tol=0, max_iter=300)
    np.testing.assert_allclose(result.x, np.linalg.solve(2 * np.eye(4) + M.T @ M, M.T @ b), atol=1e-8)


@pytest.mark.parametrize("g", [OwnFunction(Linear(b)), L1(), Blocks((Linear(b[:2]), 2), (BoxSupport(0), 4))])
def test_guess_and_check_takes_any_g_that_states_only_constraints(g):
    GUESS_AND_CHECK.check(Problem(Box(0, 1), g, M))


@pytest.mark.parametrize("g", [Quadratic(), Box(0), L1(centre=b), Ball(), Doubled(0.0, linear=b)])
def test_guess_and_check_refuses_a_g_that_may_add_to_the_objective(g):
    with pytest.raises(Unsuitable, match="linear constraints"):
        GUESS_AND_CHECK.check(Problem(Box(0, 1), g, M))
