"""Small instances on which independent prototypes of the competitors were counted, and their stopping rule."""

import numpy as np
import pytest

from saddlebench.solvers import Problem, solve
from saddlebench.solvers.functions import L1, Box, LeastSquares, Linear, Quadratic
from saddlebench.solvers.operators import as_operator


def _with_exact_norm(matrix):
    operator = as_operator(matrix)
    operator.squared_norm = np.linalg.norm(matrix, 2) ** 2
    return operator


def _regression():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((60, 100)) / np.sqrt(60)
    truth = np.zeros(100)
    truth[20:30], truth[60:65] = 1, -2
    return M, M @ truth + 0.05 * rng.standard_normal(60)


@pytest.fixture
def lasso():
    M, b = _regression()
    problem = Problem(L1(0.02), Quadratic(linear=b), _with_exact_norm(M))
    problem.optimum = 0.4163803763533
    return problem


@pytest.fixture
def fused():
    M, b = _regression()
    differences = _with_exact_norm(np.diff(np.eye(100), axis=0))
    problem = Problem(L1(0.02), Box(-0.2, 0.2), differences, LeastSquares(_with_exact_norm(M), b))
    problem.optimum = 1.6159858187006
    return problem


@pytest.fixture
def lp():
    rng = np.random.default_rng(0)
    B, u, w = rng.standard_normal((30, 60)), rng.random(60), rng.standard_normal(30)
    costs = np.r_[np.zeros(15), u[15:]] - B.T @ w
    problem = Problem(Box(0, None, costs), Linear(B[:, :15] @ u[:15]), _with_exact_norm(B))
    problem.optimum = -12.0037153739
    return problem


def _run(problem, solver, policy=None, max_iter=40_000, **settings):
    f, g, h, A, norm = problem.f, problem.g, problem.h, problem.A.matrix(), np.linalg.norm

    def is_met(_, point):
        x, y = point.x, point.y
        Ax, ATy, gradient = A @ x, A.T @ y, 0 * x if h is None else h.gradient(x)
        if norm(y - g.prox(y + Ax, 1.0)) > 1e-8 * (1 + norm(Ax)):
            return False
        return bool(norm(x - f.prox(x - ATy - gradient, 1.0)) <= 1e-8 * (1 + max(norm(ATy), norm(gradient))))

    result = solve(problem, solver, policy, tol=0, max_iter=max_iter, trace=False, callback=is_met, **settings)
    assert result.status == "stopped", result.message
    assert result.objective == pytest.approx(problem.optimum, abs=1e-6)
    return result


@pytest.fixture
def run():
    """Like `solve`, up to the first iteration at which unit prox steps move x and y by 1e-8."""
    return _run
