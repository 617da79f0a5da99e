from typing import get_args

import numpy as np
import ot
import pytest
from scipy.optimize import linprog
from scipy.stats import wasserstein_distance

from saddlebench.solvers import ParameterError, solve
from saddlebench.solvers.problems import Transport
from saddlebench.solvers.problems.matching.kinds import Kind


def check_plan(problem, result, rel):
    assert result.status == "converged"
    assert result.x.min() >= 0
    for axis, masses in ((1, problem.a), (0, problem.b)):
        np.testing.assert_allclose(result.x.sum(axis=axis), masses, rtol=0, atol=rel * masses.max())


@pytest.mark.parametrize("kind", get_args(Kind))
def test_auto_agrees_with_pot(kind):
    problem = Transport.instance(120, costs=kind)
    result = solve(problem)
    check_plan(problem, result, 1e-10)
    assert result.plan_is_optimal
    best = ot.emd2(problem.a, problem.b, problem.costs)
    u, v = np.split(result.y, [120])
    assert (result.objective, (result.x * problem.costs).sum()) == pytest.approx((best, best), rel=1e-11)
    assert -u @ problem.a - v @ problem.b == pytest.approx(best, rel=1e-10)
    assert (problem.costs + u[:, None] + v).min() > -1e-12 * problem.costs.max()
    assert solve(problem, x0=result.x, y0=result.y).iterations == 0


@pytest.mark.parametrize("how", [{"solver": "halpern"}, {"policy": "guarded"}, {"policy": "classic"}], ids=str)
def test_pure_methods_converge_and_claim_no_more(how):
    problem = Transport.between_points(*np.split(np.random.default_rng(0).random((50, 3)), [20]))
    result = solve(problem, **how)
    check_plan(problem, result, 1e-4)
    assert result.objective == pytest.approx(ot.emd2(problem.a, problem.b, problem.costs), rel=1e-5)
    assert not result.plan_is_optimal


def test_awkward_masses_and_forbidden_pairs_agree_with_highs():
    rng, statuses = np.random.default_rng(0), set()
    for _ in range(60):
        m, n = rng.integers(1, 14, 2)
        costs, allowed = rng.integers(0, 9, (m, n)) - 2.5, rng.random((m, n)) < rng.choice([0.6, 1])
        plan = rng.integers(0, 9, (m, n)) * (rng.random((m, n)) < 0.3) + np.eye(m, n, k=n - 1)
        a, b, unit = plan.sum(axis=1), plan.sum(axis=0), rng.choice([1e-9, 1 / 3, 1e9])
        problem = Transport(np.where(allowed, costs, np.inf), a * unit, b * unit)
        limits = [(0, None if each else 0) for each in allowed.ravel()]
        exact = linprog(costs.ravel(), A_eq=problem.A.matrix(), b_eq=np.r_[a, b], bounds=limits)
        result = solve(problem, tol=1e-11, trace=False)
        statuses.add(result.status)
        assert result.status == ("converged" if exact.success else "infeasible")
        if exact.success:
            check_plan(problem, result, 1e-9)
            assert result.objective / unit == pytest.approx(exact.fun, abs=1e-7)
            assert not result.x[~allowed].any()
    assert statuses == {"converged", "infeasible"}


def test_points_on_a_line_give_the_wasserstein_distance():
    rng = np.random.default_rng(0)
    source, target, weights = rng.standard_normal(70), rng.random(45), np.exp(3 * rng.standard_normal(70))
    result = solve(Transport.between_points(source, target, weights / weights.sum(), metric="euclidean"))
    assert result.objective == pytest.approx(wasserstein_distance(source, target, weights), rel=1e-10)


def test_a_shifted_picture_costs_its_shift():
    picture = np.zeros((10, 16))
    picture[1:5, 2:7] = np.random.default_rng(0).random((4, 5))
    result = solve(Transport.between_pictures(picture, 9 * np.roll(picture, (3, 4), (0, 1))))
    assert result.objective == pytest.approx((5 / 16) ** 2, rel=1e-9)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Transport(np.ones((2, 2)), [1, 1], [1, 2]), "b has the total 3, but a has 2"),
        (lambda: Transport(np.ones((2, 3)), [1, 1, 1]), "a has 3 entries, but the costs have 2 rows"),
        (lambda: Transport(np.ones((2, 2)), [2, -1]), "a must not be negative"),
        (lambda: Transport.between_points(np.ones((3, 2)), np.ones((3, 3))), "target has 3 coordinates"),
        (lambda: Transport.between_pictures(np.ones((2, 2)), np.zeros((2, 2))), "target has no mass"),
    ],
)
def test_unfit_data_are_named(build, words):
    with pytest.raises(ParameterError, match=words):
        build()


def two_parts(F):
    return np.array([[1, 2, F, F], [2, 1, F, F], [F, F, 1, 2], [F, F, 2, 1]])


@pytest.mark.parametrize("F", [np.inf, 3.4e38, 1e12])
@pytest.mark.parametrize("stored", [np.float32, lambda masses: np.float32(masses).tolist(), np.float64, np.float16])
def test_masses_need_to_balance_in_each_part_only_up_to_their_rounding(F, stored):
    a, b = stored([0.1, 0.4, 0.2, 0.3]), stored([0.3, 0.2, 0.4, 0.1])
    for sign, sense in ((1, "min"), (-1, "max")):
        result = solve(Transport(sign * two_parts(F), a, b, sense))
        assert result.status == "converged"
        assert sign * result.objective == pytest.approx(1.4, rel=2e-3 if stored is np.float16 else 1e-6)


@pytest.mark.parametrize("F", [np.inf, 3.4e38])
def test_rounded_masses_give_the_optimum_of_the_exact_ones_on_any_pattern(F):
    rng = np.random.default_rng(0)
    for trial in range(40):
        m, n = rng.integers(2, 14, 2)
        plan = rng.integers(1, 99, (m, n)) * (rng.random((m, n)) < 0.2) + np.eye(m, n, k=n - 1)
        costs, allowed = rng.integers(0, 9, (m, n)) * (trial % 4), (plan > 0) | (rng.random((m, n)) < 0.1)
        a, b = plan.sum(axis=1) / 7, plan.sum(axis=0) / 7
        problem = Transport(np.where(allowed, costs, F), np.float32(a), np.float32(b))
        limits = [(0, None if each else 0) for each in allowed.ravel()]
        exact = linprog(costs.ravel(), A_eq=problem.A.matrix(), b_eq=np.r_[a, b], bounds=limits)
        result = solve(problem, trace=False)
        assert result.status == "converged"
        assert result.objective == pytest.approx(exact.fun, rel=1e-5)
        np.testing.assert_allclose(np.r_[problem.a, problem.b], np.r_[a, b], rtol=1e-6)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        (np.float32([0.1, 0.4, 0.2, 0.3]), np.float32([0.3, 0.2001, 0.3999, 0.1])),
        ([0.1, 0.4, 0.2, 0.3], [0.3, 0.2 + 1e-8, 0.4 - 1e-8, 0.1]),
        (np.float32([8e6, 8e6, 8e6, 8e6]), np.float32([8e6, 8e6 + 1, 8e6 - 1, 8e6])),
        (np.float32([0.1, 0.4, 1e-9, 1e-9]), np.float32([0.3, 0.2, 0, 0])),
    ],
)
def test_an_imbalance_beyond_rounding_is_infeasible(a, b):
    assert solve(Transport(two_parts(np.inf), a, b)).status == "infeasible"
