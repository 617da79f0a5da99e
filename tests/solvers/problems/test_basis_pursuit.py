import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import linprog

from saddlebench.solvers import ParameterError, methods, policies, problems, solve
from saddlebench.solvers.operators import Dense


def with_exact_norm(n):
    generated = problems.BasisPursuit.instance(n)
    A = generated.A.matrix()
    return problems.BasisPursuit(Dense(A, np.linalg.norm(A, 2) ** 2), generated.g.linear)


@pytest.mark.parametrize(
    ("n", "rho", "counts", "value"), [(200, 422.3708, (869, 668), 49.516932), (1000, 2229.6691, (982, 762), 217.187699)]
)
def test_reference_counts(n, rho, counts, value):
    problem = with_exact_norm(n)
    assert problem.A.squared_norm == pytest.approx(rho, abs=1e-4)
    for policy, count in zip((policies.Classic(safety=1), policies.Enlarged(safety=1)), counts, strict=True):
        result = solve(problem, policy=policy, rule="step_l2", tol=1e-9)
        assert result.iterations == count
        assert result.objective == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("policy", ["classic", "enlarged", "guarded"])
def test_default_rule_agrees_with_highs(policy):
    problem = problems.BasisPursuit.instance(120, seed=3)
    A, b = problem.A.matrix(), problem.g.linear
    exact = linprog(np.ones(240), A_eq=np.hstack([A, -A]), b_eq=b)
    result = solve(problem, policy=policy)
    assert result.status == "converged"
    assert result.objective == pytest.approx(exact.fun, rel=1e-5)


def test_average_eigenvalue_diverges_and_says_so():
    result = solve(problems.BasisPursuit.instance(200), policy="average_eigenvalue")
    assert result.status == "diverged"
    assert result.iterations < 130
    assert "too large" in result.message


def test_a_move_that_guarded_undoes_meets_no_rule():
    result = solve(problems.BasisPursuit.instance(200), policy="guarded", rule="step_l2", tol=1e-9)
    assert result.error < 1e-7
    assert result.trace["tau"][-1] < result.trace["tau"][0]


def test_every_alpha_gives_the_same_x_under_equality_constraints():
    problem = problems.BasisPursuit.instance(40)
    plain = solve(problem, "pdhg", max_iter=50)
    for alpha in (0, 0.3, 1):
        np.testing.assert_allclose(solve(problem, methods.GeneralizedPDHG(alpha), max_iter=50).x, plain.x, atol=1e-10)


def test_recovers_a_complex_signal():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 60)) + 1j * rng.standard_normal((20, 60))
    signal = np.zeros(60, complex)
    signal[[3, 17]] = 2 - 1j, 3j
    for matrix in (A, scipy.sparse.csr_array(A)):
        np.testing.assert_allclose(
            solve(problems.BasisPursuit(matrix, A @ signal), "pdhg", tol=1e-9).x, signal, atol=1e-6
        )


def test_mismatched_b():
    with pytest.raises(ParameterError, match="b has 2 entries, but A has 3 rows"):
        problems.BasisPursuit(np.ones((3, 4)), [1, 2])
