import numpy as np
import pytest

from saddlebench.solvers import Context, Need, Problem, Steps, methods, policies, solve
from saddlebench.solvers import functions as F


def scalar_problem():
    """min 0 subject to x = 0, from x = y = 1 in the sign of He et al."""
    return Problem(F.Zero(), F.Zero(), [[1.0]], x0=[1.0], y0=[-1.0])


def quadratic_problem():
    rng = np.random.default_rng(0)
    return Problem(F.Quadratic(0.5, rng.standard_normal(5)), F.Quadratic(2.0), rng.standard_normal((4, 5)))


def test_the_bound_of_four_thirds_is_sharp():
    inside, outside = (
        solve(scalar_problem(), policy=policies.Constant(1 / r, 1), tol=0, max_iter=500) for r in (0.76, 0.74)
    )
    assert abs(inside.x[0]) == pytest.approx(3e-9, rel=0.2)
    assert abs(outside.x[0]) == pytest.approx(6e8, rel=0.2)
    assert solve(scalar_problem(), policy=policies.Constant(1 / 0.74, 1)).status == "diverged"


def test_arrow_hurwicz_cycles_where_its_average_converges():
    steps = policies.Constant(1, 1)
    assert solve(scalar_problem(), methods.PDHG(theta=0), steps, max_iter=3001).error > 0.1
    assert solve(scalar_problem(), methods.PDHG(theta=0, average=True), steps, tol=0, max_iter=3001).error < 1e-3


@pytest.mark.parametrize(
    ("method", "theta", "correction"),
    [(methods.PDHG(), 1, 0), (methods.PDHG(0.3), 0.3, 0), (methods.GeneralizedPDHG(0.4), 0.4, 0.6)],
)
def test_steps_and_residuals_follow_the_formulae(method, theta, correction):
    problem = quadratic_problem()
    A, centre, tau, sigma = problem.A.matrix(), problem.f.centre, 0.2, 0.3
    context = Context(problem)
    method.start(context)
    x, y = np.zeros(5), np.zeros(4)
    for _ in range(4):
        new_x = (x - tau * A.T @ y + tau * 0.5 * centre) / (1 + 0.5 * tau)
        ybar = (y + sigma * A @ (new_x + theta * (new_x - x))) / (1 + 2 * sigma)
        new_y = ybar + correction * sigma * A @ (new_x - x)
        method.step(Steps(tau, sigma))
        move = method.move(Need.ALL)
        np.testing.assert_allclose(method.point().x, new_x)
        np.testing.assert_allclose(method.point().y, ybar)
        # The residuals are the gradients of the Lagrangian.
        assert move.primal_residual == pytest.approx(np.abs(0.5 * (new_x - centre) + A.T @ new_y).sum())
        assert move.dual_residual == pytest.approx(np.abs(2 * ybar - A @ new_x).sum())
        assert move.dy_Adx == pytest.approx((new_y - y) @ A @ (new_x - x))
        x, y = new_x, new_y
    assert context.matvecs == 8


def test_average_is_the_mean_of_the_iterates():
    problem = quadratic_problem()
    iterates = [solve(problem, "pdhg", tol=0, max_iter=k).x for k in range(1, 6)]
    np.testing.assert_allclose(solve(problem, methods.PDHG(average=True), max_iter=5).x, np.mean(iterates, axis=0))
