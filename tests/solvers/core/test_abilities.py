"""A part from outside the package gets what it declares, and a subclass is not taken for its parent."""

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import minimize

from saddlebench.solvers import Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O

rng = np.random.default_rng(0)
UNITS = 10.0 ** rng.uniform(-2, 2, 40)
MATRIX = scipy.sparse.csr_array(rng.standard_normal((60, 40)) * (rng.random((60, 40)) < 0.6) * UNITS)
TARGETS = rng.standard_normal(60)


class Silent(F.Function):
    """The 1-norm with a weight for each coordinate, which declares nothing."""

    def __init__(self, weights):
        self.weights = weights

    def value(self, x):
        return self.weights @ np.abs(x)

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step * self.weights, 0)


class WithCoefficients(Silent):
    def as_separable(self):
        return F.L1(self.weights)


class WithOwnConjugate(Silent):
    is_separable = has_conjugate = True

    def conjugate_value(self, v):
        return 0.0

    def conjugate_nearest(self, v):
        return np.clip(v, -self.weights, self.weights)

    def typical_sizes(self, count, factors):
        return F.Sizes(slope=np.sqrt(np.mean((self.weights * factors) ** 2)))


class Products(O.Operator):
    def __init__(self):
        super().__init__(MATRIX.shape)

    def apply(self, x, out=None):
        return np.positive(MATRIX @ x, out=out)

    def adjoint(self, y, out=None):
        return np.positive(MATRIX.T @ y, out=out)


class WithEntries(Products):
    stored_as = "sparse"

    def matrix(self):
        return MATRIX


def fit(f, A, solver):
    problem = Problem(f, F.Ball(1.0, linear=TARGETS), A)
    return solve(problem, solver, rescale=True, kernel=False, max_iter=3000)


@pytest.mark.parametrize("solver", ["auto", "halpern", "pdhg"])
@pytest.mark.parametrize("function", [WithCoefficients, WithOwnConjugate])
def test_parts_that_declare_their_abilities_are_rescaled_and_solved_like_their_twins(function, solver):
    twin, own = fit(F.L1(0.3 * UNITS), MATRIX, solver), fit(function(0.3 * UNITS), WithEntries(), solver)
    assert (twin.status, twin.reductions) == (own.status, own.reductions) == ("converged", ("scaling",))
    assert own.iterations <= twin.iterations
    assert own.objective == pytest.approx(twin.objective, rel=1e-5)


def test_a_g_needs_no_conjugate_beside_its_coefficients():
    own, twin = (
        solve(Problem(F.Quadratic(centre=UNITS), g, MATRIX), kernel=False, max_iter=50)
        for g in (WithCoefficients(np.ones(60)), F.L1(np.ones(60)))
    )
    assert own.error == pytest.approx(twin.error)


def test_parts_that_declare_nothing_cannot_be_rescaled():
    twin, silent = fit(F.L1(0.3 * UNITS), MATRIX, "halpern"), fit(Silent(0.3 * UNITS), Products(), "halpern")
    assert silent.reductions == ()
    assert silent.iterations > 10 * twin.iterations


class Pulled(F.Box):
    """A box with the further term |x|², which the coefficients of its parent do not show."""

    def value(self, x):
        return super().value(x) + x @ x

    def prox_into(self, v, step, out):
        super().prox_into(v / (1 + 2 * step), step / (1 + 2 * step), out)


@pytest.mark.parametrize("solver", ["auto", "pdhg", "halpern", "spdhg"])
@pytest.mark.parametrize("stored", [np.asarray, scipy.sparse.csr_array])
def test_a_subclass_of_a_box_reaches_its_own_optimum(stored, solver):
    A, b = rng.standard_normal((8, 5)) * [0.3, 1, 3, 1, 1], rng.standard_normal(8)
    best = minimize(lambda x: x @ x + np.sum((A @ x - b) ** 2) / 2, np.zeros(5), bounds=[(0, 1)] * 5, tol=1e-14)
    result = solve(Problem(Pulled(0, 1), F.Quadratic(centre=b).conjugate(), stored(A)), solver)
    assert (result.status, result.objective) == ("converged", pytest.approx(best.fun, rel=1e-5))


def test_a_subclass_of_an_operator_is_not_replaced_by_the_entries_of_its_parent():
    class Doubled(O.Sparse):
        def apply(self, x, out=None):
            return super().apply(2 * x, out)

        def adjoint(self, y, out=None):
            return super().adjoint(2 * y, out)

    A = np.diag([1.0, 10.0, 100.0])
    result = solve(Problem(F.L1(), F.Linear([2.0, 2.0, 2.0]), Doubled(A)))
    np.testing.assert_allclose(result.x, 1 / A.diagonal(), rtol=1e-4)


@pytest.mark.parametrize("base", [F.Smooth, F.LeastSquares])
def test_auto_solves_a_smooth_term_whose_lipschitz_returns_none(base):
    class Own(F.Smooth):
        def __init__(self, P, d):
            self.d = d

        def value(self, x):
            return np.sum((x - self.d) ** 2) / 2

        def gradient(self, x):
            return x - self.d

    unknown = type("Unknown", (Own if base is F.Smooth else base,), {"lipschitz": lambda self: None})
    result = solve(Problem(F.Zero(), F.Linear([1.0]), [[1.0, 1.0]], unknown(np.eye(2), np.array([3.0, 0.0]))))
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, [2, -1], atol=1e-4)
