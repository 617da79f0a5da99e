"""`assignment` beside `linear_sum_assignment`, on whatever that takes."""

import math
from typing import get_args

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from saddlebench.solvers import ParameterError, Point, Stop, solve
from saddlebench.solvers.problems import Assignment
from saddlebench.solvers.problems.matching.exact import Search
from saddlebench.solvers.problems.matching.kinds import Kind


def check(costs, sense="min", **how):
    costs = np.asarray(costs)
    before, result = costs.copy(), solve(Assignment(costs, sense), **how)
    np.testing.assert_array_equal(costs, before)
    try:
        rows, columns = linear_sum_assignment(costs, maximize=sense == "max")
    except ValueError:
        assert (result.status, result.permutation_is_optimal) == ("infeasible", False)
        return result
    assert (result.status, result.permutation_is_optimal) == ("converged", True)
    assert len(set(result.row_ind)) == len(set(result.col_ind)) == len(rows)
    assert result.permutation[result.row_ind].tolist() == result.col_ind.tolist()
    assert (result.permutation >= 0).sum() == len(rows)
    ours, best = costs[result.row_ind, result.col_ind].astype(float), costs[rows, columns].astype(float)
    assert math.fsum([*ours, *-best]) * (1 if sense == "min" else -1) <= 1e-13 * np.abs(best).sum()
    assert result.permutation_cost == pytest.approx(best.sum(), rel=1e-12, abs=1e-12 * np.abs(best).sum())
    assert (result.x.shape, result.y.shape) == (costs.shape, (sum(costs.shape),))
    return result


def awkward_costs(rng, largest=40):
    m, n = rng.integers(1, largest, 2)
    shape = (m, m) if rng.random() < 0.5 else (m, n)
    costs = [
        rng.random(shape),
        rng.integers(0, 4, shape) * 1.0,
        rng.integers(1, 9, shape) * 0.1 + rng.integers(0, 3, shape) * 0.1,
        np.exp(4 * rng.standard_normal(shape)),
        np.abs(rng.random((shape[0], 1)) - rng.random(shape[1])),
        np.outer(np.arange(shape[0]), np.arange(shape[1])) - 50.0,
    ][rng.integers(6)]
    for side in ((shape[0], 1), shape[1]):
        if rng.random() < 0.2:
            costs += 10.0 ** rng.integers(9) * rng.standard_normal(side)
    costs *= rng.choice([1, 1, 1e-9, 1e9, 1e-200, 1e200])
    large = np.abs(costs).max() * rng.choice([1e3, 1e6, 1e12, 1e30])
    if rng.random() < 0.3:
        costs[rng.random(shape) < rng.random()] = large
    if rng.random() < 0.2:
        costs[:, rng.random(shape[1]) < 0.2] = large
    if rng.random() < 0.2:
        costs[rng.random(shape[0]) < 0.2] = rng.choice([0, large])
    if rng.random() < 0.3:
        costs[rng.random(shape) < rng.random()] = np.inf
    return costs


@pytest.mark.parametrize("seed", range(4))
def test_auto_matches_scipy_on_awkward_costs(seed):
    rng = np.random.default_rng(seed)
    for _ in range(40):
        costs = awkward_costs(rng)
        check(*((costs, "min") if rng.random() < 0.5 else (-costs, "max")), trace=False)


@pytest.mark.parametrize("kind", get_args(Kind))
def test_auto_finishes_every_kind_on_few_entries(kind):
    problem = Assignment.instance(200, 1, costs=kind)
    result = check(problem.costs, problem.sense)
    assert result.error < 1e-10
    assert result.objective == pytest.approx(result.permutation_cost, rel=1e-12)
    assert result.choice.endswith(f"an exact finish on {result.open_entries} open entries")
    assert result.open_entries < 200**2 / 2


@pytest.mark.parametrize("how", [{}, {"solver": "halpern"}, {"policy": "guarded"}], ids=str)
class TestEveryMethod:
    def test_a_near_tie_is_no_scale(self, how):
        costs = 0.4 + np.random.default_rng(0).random((10, 10))
        costs[0, 0], costs[0, 1] = 0.3, 0.1 + 0.2
        assert check(costs, **how).iterations < 1000

    @pytest.mark.parametrize("dummy", [999999, 1e18, np.finfo(float).max / 4])
    @pytest.mark.parametrize("turned", [False, True])
    def test_dummies_hide_nothing(self, how, dummy, turned):
        real = np.random.default_rng(0).integers(1, 100, (12, 10))
        costs = np.hstack([real, np.full((12, 2), dummy)])
        result = solve(Assignment(costs.T if turned else costs), **how)
        assert (result.status, result.permutation_is_optimal) == ("converged", True)
        rows = result.permutation[:10] if turned else np.argsort(result.permutation)[:10]
        assert real[rows, np.arange(10)].sum() == real[linear_sum_assignment(real)].sum()

    @pytest.mark.parametrize("shape", [(7, 12), (12, 7), (1, 5), (15, 15), (0, 3), (3, 0), (0, 0)], ids=str)
    @pytest.mark.parametrize("barred", [np.inf, np.finfo(float).max])
    def test_rectangles_and_forbidden_pairs(self, how, shape, barred):
        rng = np.random.default_rng(1)
        costs = np.where(rng.random(shape) < 0.3, barred, rng.random(shape))
        result = check(costs, **how)
        assert result.objective == pytest.approx(result.permutation_cost, rel=1e-4, abs=1e-6)
        assert -result.y.sum() >= result.objective - 1e-4

    def test_no_matching_is_infeasible(self, how):
        result = check([[1, np.inf, np.inf], [2, np.inf, np.inf], [3, 4, 5]], **how)
        assert (result.status, result.iterations) == ("infeasible", 0)
        assert "at most 2 rows" in result.message


@pytest.mark.parametrize(
    ("costs", "sense", "words"),
    [([[1, -np.inf]], "min", r"\[0, 1\] is -inf"), ([[np.inf]], "max", "is inf"), ([[np.nan]], "min", "is nan")],
)
def test_what_scipy_refuses_is_refused(costs, sense, words):
    with pytest.raises(ParameterError, match=words):
        Assignment(costs, sense)


@pytest.mark.parametrize("size", [1e2, 1e6, 1e12])
@pytest.mark.parametrize("trait", ["rows", "columns", "both", "prohibitive", "mostly prohibitive", "unavoidable"])
def test_error_sees_a_second_best_permutation(trait, size):
    rng, n = np.random.default_rng(0), 60
    costs = rng.random((n, n))
    costs += size * rng.random((n, 1)) * (trait in ("rows", "both"))
    costs += size * rng.random(n) * (trait in ("columns", "both"))
    if trait.endswith("prohibitive"):
        costs[(rng.random((n, n)) < (0.5 if trait == "prohibitive" else 0.97)) & ~np.eye(n, dtype=bool)] = 1e3 * size
    if trait == "unavoidable":
        costs[:2, 1:] = 1e2 * size**0.8
    costs[-2:, -2:] = np.where(costs[-2:, -2:] == 1e3 * size, 0.9, costs[-2:, -2:])
    problem = Assignment(costs)
    plan = Search(problem.minimised, problem.masses, np.zeros(2 * n)).run()
    best = plan.columns[np.argsort(plan.rows)]
    own = costs[np.arange(n), best]
    losses = (costs[:, best] - own) + (costs[:, best] - own).T
    i, k = np.unravel_index(np.where(losses > 0.05, losses, np.inf).argmin(), losses.shape)
    best[[i, k]] = best[[k, i]]
    assert losses[i, k] < 2
    assert problem.measure(Point(np.eye(n)[best].ravel(), plan.y)).error > 10 * Stop().tol


def test_the_search_gives_up_on_poor_multipliers():
    problem = Assignment.instance(300, costs="machol_wien")
    poor = problem.minimised, problem.masses, np.zeros(600)
    assert Search(*poor).run(most_open=20 * 300) is None
    assert Search(*poor).run(most_work=5 * 300**2) is None
    plan = Search(*poor).run()
    assert problem.costs[plan.rows, plan.columns].sum() == 300 * 301 * 302 / 6


@pytest.mark.parametrize("dummies", [np.s_[:0], np.s_[1:5], np.s_[:, 1:5]], ids=["none", "rows", "columns"])
@pytest.mark.parametrize("shape", [(9, 9), (6, 9), (9, 6)], ids=str)
def test_a_solution_has_its_dual_bound_and_is_a_warm_start(shape, dummies):
    rng = np.random.default_rng(0)
    costs = rng.random(shape) + 1e3 * rng.random((shape[0], 1))
    costs[dummies] = 77
    problem, cold = Assignment(costs, "max"), check(costs, "max")
    u, v = np.split(cold.y, [shape[0]])
    bound = cold.y.sum() - np.minimum(u[:, None] + v - costs, 0).sum()
    assert (cold.objective, (cold.x * costs).sum(), bound) == pytest.approx([cold.permutation_cost] * 3, rel=1e-5)
    warm = solve(problem, x0=cold.x, y0=cold.y)
    assert (warm.status, warm.iterations) == ("converged", 0)
    assert warm.permutation_cost == pytest.approx(cold.permutation_cost, rel=1e-13)


def test_crowded_costs_start_from_a_coarser_plan():
    result = solve(Assignment.instance(600, costs="machol_wien"))
    assert result.choice.startswith("a coarser plan, then pdhg with guarded")
    assert (result.permutation_is_optimal, result.permutation_cost) == (True, 600 * 601 * 602 / 6)
    assert result.open_entries < 600**2 / 5


@pytest.mark.parametrize("rescale", [False, True])
@pytest.mark.parametrize(("offset", "reductions"), [(0, ()), (1000, ("centring",))])
def test_the_result_tells_whether_offsets_were_removed(offset, reductions, rescale):
    costs = np.random.default_rng(0).random((20, 20)) + offset
    assert solve(Assignment(costs), "pdhg", max_iter=1, kernel=False, rescale=rescale).reductions == reductions
