import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import ParameterError, solve
from saddlebench.solvers.core.records import Point
from saddlebench.solvers.policies import Balance
from saddlebench.solvers.problems import SVM, Ridge, SqrtLasso, ToyQuadratic
from saddlebench.storage.readers import read


def highs_svm(A, mu):
    """Over x = p - q and the hinge losses."""
    rows, columns = A.shape
    costs = np.concatenate([np.full(2 * columns, mu), np.ones(rows)])
    constraints = scipy.sparse.hstack([-A, A, -scipy.sparse.eye_array(rows)])
    return scipy.optimize.linprog(costs, A_ub=constraints, b_ub=-np.ones(rows)).fun


@pytest.mark.parametrize("n", [1, 2, 20, 300])
def test_the_toy_states_its_norm(n):
    A = ToyQuadratic(n).A
    assert 0 <= A.squared_norm - np.linalg.norm(A.matrix().toarray(), 2) ** 2 + 1e-14 < 1e-11


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "restarted_pdhg", "fista", "pure_cd"])
def test_ridge_reaches_the_closed_form(solver):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((30, 8)), 5 + rng.standard_normal(30)
    x = np.linalg.solve(A.T @ A + 0.3 * np.eye(8), A.T @ b)
    result = solve(Ridge(A, b, mu=0.3), solver, rule="smoothed_gap", beta=0, tol=1e-20)
    np.testing.assert_allclose(result.x, x, atol=1e-9)
    np.testing.assert_allclose(result.y, A @ x - b, atol=1e-9)
    assert result.objective == pytest.approx((np.sum((A @ x - b) ** 2) + 0.3 * x @ x) / 2)


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "restarted_pdhg", "pure_cd"])
def test_svm_reaches_the_optimum_of_highs(solver):
    problem = SVM.instance(n=12, mu=0.7)
    result = solve(problem, solver, tol=1e-8)
    assert result.status == "converged"
    assert result.objective == pytest.approx(highs_svm(problem.A.matrix(), 0.7), rel=1e-7)


def test_the_error_of_svm_bounds_that_of_its_objective_all_along():
    problem = SVM.instance(n=12)
    optimum, trace = highs_svm(problem.A.matrix(), 1.0), solve(problem, "vu_condat").trace
    excess = trace["objective"] - optimum
    assert (excess <= trace["error"] * (1 + trace["objective"] + optimum) + 1e-9).all()


def test_a_multiple_of_the_dual_solution_is_no_solution():
    problem = SqrtLasso(np.eye(2), [3.0, 0.0], mu=0.5)
    x, y = np.array([3.0, 0.0]), np.array([-0.5, 0.0])
    assert problem.measure(Point(x, y)).error == 0
    assert problem.measure(Point(x, 2 * y)).error > 0.25


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "restarted_pdhg", "pure_cd"])
def test_sqrt_lasso_meets_its_optimality_conditions(solver):
    problem = SqrtLasso.instance(n=60)
    A, b = problem.A.matrix(), problem.g.linear
    x = solve(problem, solver, tol=1e-11).x
    slope = A.T @ (b - A @ x) / np.linalg.norm(b - A @ x) / problem.mu
    assert 0 < np.count_nonzero(x) < 10
    assert np.abs(slope).max() < 1 + 1e-7
    np.testing.assert_allclose(slope[x != 0], np.sign(x[x != 0]), atol=1e-7)


@pytest.mark.parametrize("classes", [(-1, 1), (0, 1), (2, 4), (False, True), ("ham", "spam")])
def test_any_two_labels_mean_minus_and_plus_one(classes):
    A = np.arange(6.0).reshape(3, 2)
    problem = SVM(A, [classes[1], classes[0], classes[1]])
    np.testing.assert_array_equal(problem.A.matrix(), [[0, 1], [-2, -3], [4, 5]])
    assert A[1, 0] == 2


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SVM(np.eye(3), [1, 2, 3]), r"two values for svm, not 3 \(1, 2, 3\)"),
        (lambda: SVM(np.eye(3), [1, 1, 1]), "two values for svm, not 1"),
        (lambda: SVM(np.eye(3), [1, np.nan, 1]), "must be finite"),
        (lambda: SVM(np.eye(3), [1, -1]), "2 entries, but A has 3 rows"),
        (lambda: SVM(aslinearoperator(np.eye(2)), [1, -1]), "real array or sparse matrix"),
        (lambda: Ridge(np.eye(3), [1, 2]), "2 entries, but A has 3 rows"),
        (lambda: Ridge(np.eye(2), [1, 2], mu=0), "mu must be above 0"),
        (lambda: SqrtLasso(1j * np.eye(2), [1, 2]), "A must be real"),
    ],
)
def test_bad_data_is_refused(build, message):
    with pytest.raises(ParameterError, match=message):
        build()


def test_a_zero_target_gives_a_zero_solution():
    result = solve(SqrtLasso(np.eye(3), np.zeros(3)), "pure_cd")
    assert (result.status, result.objective) == ("converged", 0)


def test_ridge_on_a1a_has_the_reference_optimum_and_count(data_dir):
    mu = 0.001 / 123
    problem = Ridge(*read("samples", str(data_dir / "libsvm" / "a1a")), mu)
    result = solve(problem, "vu_condat", Balance(ratio=1e6 / (0.99 * mu)), rule="smoothed_gap", beta=0, tol=1e-10)
    assert result.objective == pytest.approx(340.7484865246, abs=1e-9)
    assert result.iterations == pytest.approx(9661, rel=0.02)


def test_svm_on_a1a_has_the_reference_optimum(data_dir):
    problem = SVM(*read("samples", str(data_dir / "libsvm" / "a1a")))
    assert solve(problem, "pure_cd", tol=1e-4).objective == pytest.approx(563.7135573, rel=2e-4)


def test_sqrt_lasso_on_leu_has_the_reference_weight_optimum_and_counts(data_dir):
    problem = SqrtLasso(*read("samples", str(data_dir / "libsvm" / "leu.bz2")))
    assert problem.mu == pytest.approx(4.2711862)
    for solver, count, margin in (("vu_condat", 1050, 0.02), ("pure_cd", 24, 0.3)):
        assert solve(problem, solver, rule="smoothed_gap", tol=1e-10).iterations == pytest.approx(count, rel=margin)
    assert solve(problem, "pure_cd", tol=1e-11).objective == pytest.approx(6.1192489087, abs=1e-9)
