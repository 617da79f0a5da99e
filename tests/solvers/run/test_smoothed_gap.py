from fractions import Fraction

import numpy as np
import pytest
import scipy.optimize

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.core.records import Point
from saddlebench.solvers.functions import L1, Ball, Blocks, Box, Function, GroupBall, LeastSquares, Quadratic, Separable
from saddlebench.solvers.problems import Ridge, ToyQuadratic
from saddlebench.solvers.run.smoothed_gap import smoothed_gap

rng = np.random.default_rng(0)
FUNCTIONS = {
    "quadratic": Quadratic(rng.random(4), rng.random(4), rng.random(4)),
    "kinked": Separable(quadratic=0.3, linear=0.2, centre=rng.random(4), left=-0.5, right=rng.random(4), upper=0.9),
    "box": Box(-1, 0, linear=1),
    "ball": Ball(2.0, linear=rng.random(4)),
    "groups": GroupBall(0.5),
    "blocks": Blocks((Box(-1, 1), 1), (Ball(), 3)),
}


def test_the_toy_starts_at_the_reference_gaps():
    problem = ToyQuadratic()
    start = Point(problem.x0, problem.y0)
    assert smoothed_gap(problem, start, 0, 0) == pytest.approx(56.2111)
    assert smoothed_gap(problem, start, 1, 2) == pytest.approx(0.744762423, abs=1e-9)


@pytest.mark.parametrize("beta", [0, 0.7])
@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_closed_form_is_the_numerical_maximum(name, beta):
    rng, g = np.random.default_rng(1), FUNCTIONS[name]
    A, x, y = rng.standard_normal((4, 1)), np.ones(1), g.nearest(rng.standard_normal(4))

    def loss(trial):
        w = g.nearest(trial)
        return g.value(w) - g.value(y) - (A @ x) @ (w - y) + beta * np.sum((w - y) ** 2) / 2 + np.sum((w - trial) ** 2)

    options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 3000}
    best = scipy.optimize.minimize(loss, y)
    for _ in range(2):  # the loss has kinks, at which a simplex collapses early
        best = scipy.optimize.minimize(loss, best.x, method="Nelder-Mead", options=options)
    # With x fixed by its box, only the maximum over y remains.
    assert smoothed_gap(Problem(Box(1, 1), g, A), Point(x, y), beta, beta) == pytest.approx(-best.fun, rel=1e-6)


def test_a_tiny_duality_gap_survives_a_large_objective():
    a, b, mu = 2.0, 1000.0, 0.5
    x = a * b / (a * a + mu) + 1e-9
    y = a * x - b
    exact_x, exact_y = Fraction(x), Fraction(y)
    primal = (2 * exact_x - 1000) ** 2 / 2 + exact_x**2 / 4
    dual = -(exact_y**2) / 2 - 1000 * exact_y - (2 * exact_y) ** 2
    gap = smoothed_gap(Ridge([[a]], [b], mu), Point(np.array([x]), np.array([y])), 0, 0)
    assert gap == pytest.approx(float(primal - dual), rel=1e-3, abs=0)


def test_a_tiny_smoothed_gap_survives_beside_a_kink():
    # The solution is x = 999 and y = -1. Moving y by 1e-10 leaves a gap of 1e-20/2 in x and 1e-20/4 in y.
    problem = Problem(L1(), Quadratic(1.0, linear=1000.0), [[1.0]])
    gap = smoothed_gap(problem, Point(np.array([999.0]), np.array([-1 + 1e-10])), 1, 1)
    assert gap == pytest.approx(0.75e-20, rel=1e-2, abs=0)


def test_with_a_smooth_term_it_vanishes_only_at_the_solution():
    problem = Problem(L1(), Box(-1, 1), [[1.0]], LeastSquares([[1.0]], [5.0]))
    assert smoothed_gap(problem, Point(np.array([3.0]), np.ones(1)), 1, 1) == 0
    assert smoothed_gap(problem, Point(np.array([3.1]), np.ones(1)), 1, 1) == pytest.approx(0.005)


def test_the_duality_gap_is_infinite_at_an_infeasible_dual_point():
    assert smoothed_gap(Problem(L1(), Box(-3, 3), [[1.0]]), Point(np.zeros(1), np.array([2.0])), 0, 0) == np.inf


def test_the_duality_gap_needs_conjugates():
    class Square(Function):
        def value(self, x):
            return x @ x / 2

        def prox(self, v, step):
            return v / (1 + step)

    problem = Problem(Square(), Square(), [[1.0]], x0=[1.0])
    assert solve(problem, "vu_condat", rule="smoothed_gap").status == "converged"
    with pytest.raises(Unsuitable, match="set beta above 0"):
        solve(problem, "vu_condat", rule="smoothed_gap", beta=0)


def test_the_rule_stops_at_the_first_iteration_below_the_tolerance():
    gaps = solve(ToyQuadratic(), "tri_pd", rule="smoothed_gap", tol=1e-8, trace_every=1).trace["smoothed_gap"]
    assert gaps[-1] < 1e-8 <= gaps[:-1].min()
