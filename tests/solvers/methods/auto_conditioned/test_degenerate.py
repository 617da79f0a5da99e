import numpy as np
import pytest

from saddlebench.solvers import Problem, methods, problems, solve
from saddlebench.solvers.functions import L1, Box, LeastSquares, Linear, Quadratic, Smooth

SOLVERS = ["ac_pdhg", "ac_apdhg", "ac_admm", "ac_aadmm", "admm", "preconditioned_admm", "malitsky_pock"]
# The four auto-conditioned methods have the same iterates on a plain problem without a smooth term.
DISTINCT = ["ac_pdhg", methods.ACPDHG(mode="printed", alpha=0.01), "admm", "preconditioned_admm", "malitsky_pock"]


def assert_finite(result):
    for values in (result.x, result.y, result.trace["objective"], result.trace["error"], result.trace["sigma"][1:]):
        assert np.isfinite(values).all()


@pytest.mark.parametrize("solver", SOLVERS)
def test_zero_matrix(solver):
    zero = np.zeros((2, 3))
    plain = Problem(Box(0, 1, linear=[-1, 1, -2]), Linear(np.zeros(2)), zero)
    blocks = problems.TwoBlock(plain.f, L1(), zero, np.zeros((2, 2)))
    for problem in (plain, blocks):
        result = solve(problem, solver)
        assert result.status == "converged"
        assert result.x == pytest.approx([1, 0, 1], abs=1e-5)
        assert_finite(result)
    assert solve(problems.MatrixGame(zero), solver).status == "converged"


@pytest.mark.parametrize("solver", ["ac_apdhg", "ac_aadmm", "admm", "preconditioned_admm"])
def test_zero_matrix_beside_a_smooth_term(solver):
    result = solve(problems.ConstrainedLeastSquares(30 * np.eye(2), [30, 60], np.zeros((1, 2)), [0]), solver)
    assert result.status == "converged"
    assert result.x == pytest.approx([1, 2], abs=1e-5)


@pytest.mark.parametrize("solver", DISTINCT)
def test_dual_variable_that_never_moves(solver):
    problem = Problem(Quadratic(centre=[1.0, 2.0]), Box(0.5, 0.5), [[1.0, 2.0]])
    assert solve(problem, solver, tol=1e-5).status == "converged"
    result = solve(problem, solver, tol=0, max_iter=2000)
    assert result.status == "max_iter"
    assert result.x == pytest.approx([0.5, 1], abs=1e-6)
    assert_finite(result)


@pytest.mark.parametrize("solver", DISTINCT)
def test_start_at_the_solution(solver):
    problem = Problem(Quadratic(), Linear([2.0]), [[1.0, 1.0]], x0=[1, 1], y0=[-1])
    at_once = solve(problem, solver)
    assert (at_once.status, at_once.iterations) == ("converged", 0)
    result = solve(problem, solver, tol=0, max_iter=1000)
    assert result.error < 1e-8
    assert_finite(result)


def test_smooth_start_at_the_solution():
    problem = Problem(Box(), Linear([2.0]), [[1.0, 1.0]], LeastSquares(np.eye(2), [0, 0]), x0=[1, 1], y0=[-1])
    result = solve(problem, "ac_apdhg", tol=0, max_iter=1000)
    assert result.error < 1e-12
    assert_finite(result)


@pytest.mark.parametrize("solver", DISTINCT)
@pytest.mark.parametrize("A", [[[1.0, 1.0], [1.0, 1.0]], [[0.0, 0.0], [0.0, 0.0]]])
def test_infeasible_system(solver, A):
    result = solve(Problem(L1(), Linear([1.0, 2.0]), A), solver, max_iter=1500)
    assert result.status == "infeasible"
    assert result.error > 0.1
    assert_finite(result)


def test_guess_and_check_gives_up_on_an_infeasible_system(tiny):
    method = methods.ACPDHG(mode="guess_and_check", accuracy=1, max_rounds=3)
    problem = tiny(b=(10.0, 2.0))
    problem._needs_certificates = False  # a ray would end the run in its first round
    result = solve(problem, method)
    assert (result.status, result.epochs) == ("max_iter", 3)
    assert "3 rounds" in result.message
    assert_finite(result)


@pytest.mark.parametrize("name", ["stwo", "ls", "logit"])
def test_smoothness_estimate_survives_rounding(instance, name):
    problem = instance(name)
    trace = solve(problem, methods.ACAADMM(mode="printed", mu=0.1), max_iter=3000, trace_every=10).trace
    assert (trace["tau"][1:] > 0).all()
    assert (trace["local_smoothness"][1:] > 0).all()
    assert trace["local_smoothness"][1:].max() <= 1.1 * problem.h.lipschitz()


class Broken(Smooth):
    def value(self, x):
        return 0.0

    def gradient(self, x):
        return np.where(x == 0, 1.0, np.nan)


def test_line_search_ends_on_a_gradient_that_is_not_finite():
    result = solve(Problem(Box(), Linear([1.0]), [[1.0, 1.0]], Broken()), "ac_apdhg")
    assert result.status == "diverged"
    assert "line search" in result.message
