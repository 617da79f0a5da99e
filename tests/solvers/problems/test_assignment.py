import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from saddlebench.solvers import Point, policies, problems, solve
from saddlebench.solvers.problems.matching.permutation import optimal_permutation


def optimum(problem):
    rows, columns = linear_sum_assignment(problem.costs, maximize=problem.sense == "max")
    return problem.costs[rows, columns].sum()


@pytest.mark.parametrize("kernel", [True, False])
@pytest.mark.parametrize(
    ("n", "seed", "counts", "value"),
    [
        (20, 0, (156, 137, 45), 190.337048628),
        (50, 1, (301, 261, 57), 485.552422224),
        (100, 0, (931, 804, 131), 984.213626556),
        (200, 0, (1666, 1437, 161), 1985.292026922),
    ],
)
def test_reference_counts(n, seed, counts, value, kernel):
    problem = problems.Assignment.instance(n, seed)
    assert optimum(problem) == pytest.approx(value, abs=1e-8)
    choices = (policies.Classic(safety=1), policies.Enlarged(safety=1), policies.AverageEigenvalue())
    for policy, count in zip(choices, counts, strict=True):
        result = solve(problem, policy=policy, rule="step_max", tol=1e-10, kernel=kernel, trace=False)
        assert result.iterations == count
        assert result.objective == pytest.approx(value, abs=1e-7)


@pytest.mark.parametrize("policy", ["classic", "enlarged", "average_eigenvalue", "guarded"])
@pytest.mark.parametrize("n", [1, 2, 3, 37, 150])
def test_default_rule_reaches_the_optimum(n, policy):
    problem = problems.Assignment.instance(n, seed=n)
    result = solve(problem, policy=policy)
    assert result.status == "converged"
    assert result.objective == pytest.approx(optimum(problem), rel=1e-5)
    assert result.permutation_cost == pytest.approx(optimum(problem), rel=1e-13)
    assert result.x.shape == (n, n)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize(
    "costs",
    [
        np.random.default_rng(0).integers(0, 3, (40, 40)),
        np.ones((6, 6)),
        np.zeros((5, 5)),
        1e-9 * np.random.default_rng(1).random((30, 30)),
        1e9 * np.random.default_rng(2).standard_normal((30, 30)),
        1e6 + np.random.default_rng(3).random((30, 30)),
        np.where(np.random.default_rng(4).random((30, 30)) < 0.6, 1e9, np.random.default_rng(5).random((30, 30))),
    ],
    ids=["tied", "equal", "zero", "tiny", "huge", "offset", "forbidden"],
)
def test_awkward_costs_give_an_optimal_permutation(costs, sense):
    before = costs.copy()
    problem = problems.Assignment(costs, sense)
    result = solve(problem, policy="guarded")
    assert result.status == "converged"
    assert sorted(result.permutation) == list(range(len(costs)))
    assert result.permutation_is_optimal
    assert costs[np.arange(len(costs)), result.permutation].sum() == pytest.approx(optimum(problem), rel=1e-13, abs=0)
    np.testing.assert_array_equal(costs, before)


def test_an_unconverged_run_claims_no_optimal_permutation():
    result = solve(problems.Assignment.instance(60), policy="classic", max_iter=5)
    assert sorted(result.permutation) == list(range(60))
    assert not result.permutation_is_optimal


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_finishing_is_exact_from_any_multipliers(seed, whole):
    rng = np.random.default_rng(seed)
    problem = problems.Assignment(rng.integers(0, 40, (50, 50)) if whole else rng.random((50, 50)))
    rough = solve(problem, policy="guarded", max_iter=10 * seed)
    permutation = optimal_permutation(problem.costs, rough.y, rough.permutation)
    assert problem.costs[np.arange(50), permutation].sum() == pytest.approx(optimum(problem), rel=1e-13)


def test_error_is_the_documented_formula():
    rng = np.random.default_rng(0)
    costs = rng.random((7, 7))
    for scale in (1, 2 / 7):
        x, u, v = scale * rng.random((7, 7)), *rng.standard_normal((2, 7))
        primal, dual = (costs * x).sum(), np.minimum(costs + u[:, None] + v, 0).sum() - u.sum() - v.sum()
        left = costs - costs.min(axis=1, keepdims=True)
        spread = (left - left.min(axis=0)).max()
        gap = abs(primal - dual) / (min(abs(primal) + abs(dual), 6 * 7 * spread) + spread / 7)
        violation = np.sqrt(np.mean((np.r_[x.sum(axis=1), x.sum(axis=0)] - 1) ** 2)) / 2
        measure = problems.Assignment(costs).measure(Point(x.ravel(), np.r_[u, v]))
        assert measure[:2] == pytest.approx((primal, max(gap, violation)))


def test_a_subclass_keeps_its_own_measure():
    class Halved(problems.Assignment):
        def measure(self, point):
            measure = super().measure(point)
            return measure._replace(objective=measure.objective / 2)

    assert solve(Halved([[2.0, 9.0], [9.0, 4.0]]), "pdhg").objective == pytest.approx(3, rel=1e-5)
