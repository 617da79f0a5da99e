"""`fista` against its textbook recursion, and against `vu_condat`."""

import math

import numpy as np
import pytest

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.functions import L1, LeastSquares, Quadratic
from saddlebench.solvers.methods import FISTA
from saddlebench.solvers.problems import ROF, SVM, Ridge

rng = np.random.default_rng(0)
A, P, d = rng.standard_normal((4, 6)), rng.standard_normal((9, 6)), rng.standard_normal(9)
SMOOTH = Problem(Quadratic(0.2, linear=1.0), Quadratic(0.5, linear=-1.0), A, LeastSquares(P, d), x0=np.ones(6))


def test_fista_follows_the_textbook_recursion_through_its_restarts():
    mu, L = 2.0, np.linalg.norm(P, 2) ** 2
    period = math.ceil(2 * math.e * math.sqrt(1 + L / mu))
    x, v, t = np.zeros(6), np.zeros(6), 1.0
    for k in range(1, period + 6):
        old, x = x, (v - P.T @ (P @ v - d) / L) / (1 + mu / L)
        following = (1 + math.sqrt(1 + 4 * t * t)) / 2
        v, t = (x, 1.0) if k == period else (x + (t - 1) * (x - old) / following, following)
    result = solve(Ridge(P, d, mu), "fista", tol=0, max_iter=period + 5)
    np.testing.assert_allclose(result.x, x, rtol=1e-11)
    assert result.extras["restarts"] == 1


@pytest.mark.parametrize("restart", ["periodic", "gradient", "never"])
@pytest.mark.parametrize(
    "problem", [SMOOTH, Problem(L1(0.5), Quadratic(1.0, linear=d), P), ROF.instance(n=8)], ids=["h", "lasso", "dual"]
)
def test_fista_agrees_with_vu_condat_wherever_it_applies(problem, restart):
    result = solve(problem, FISTA(restart), tol=1e-8)
    assert result.status == "converged"
    assert result.objective == pytest.approx(solve(problem, "vu_condat", tol=1e-8).objective, rel=1e-6)


def test_fista_is_refused_without_a_smooth_objective():
    with pytest.raises(Unsuitable, match="strongly convex g or f"):
        solve(SVM.instance(n=4), "fista")
