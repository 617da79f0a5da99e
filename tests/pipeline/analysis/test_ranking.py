import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from saddlebench.pipeline import analysis

CUT = ("max_iter", 100)


@pytest.fixture(scope="module")
def study(study_of, seeds):
    """Ratios to the best: a has 1, 2, 1, -; b has 1, 1, -, -; c has 4 and is skipped on the rest."""
    return study_of(
        seeds("a", [10, 40, 50, CUT]),
        seeds("b", [10, 20, ("diverged", 5), CUT]),
        seeds("c", [40, *[("skipped", 0)] * 3]),
        seeds("a", [1], problem_n=99),
    )


def test_profile(study):
    result = analysis.profile(study)
    assert list(result.ratio) == [1, 2, 4]
    assert_allclose(result.share, [[2 / 4, 3 / 4, 3 / 4], [2 / 4, 2 / 4, 2 / 4], [0, 0, 1]])
    assert list(result.instances) == [4, 4, 1]
    assert_allclose(analysis.profile(study, ratios=[1.99]).share.sel(policy="a"), 0.5)


def test_ranking_puts_convergence_before_speed_and_leaves_rare_entrants_unranked(study):
    result = analysis.ranking(study)
    assert_array_equal(result["rank"], [1, 2, np.nan])
    assert list(result.converged) == [3, 2, 1]
    assert list(result.wins) == [2, 2, 0]
    # The diverged run is charged 2 * 50, and the instance that nobody solved is left out.
    assert_allclose(result.slowdown, [2 ** (1 / 3), 2 ** (1 / 3), 4])


def test_equal_contenders_share_a_rank(study_of, seeds):
    result = analysis.ranking(study_of(seeds("a", [10]), seeds("b", [30]), seeds("c", [10])))
    assert list(result["rank"]) == [1, 3, 1]


def test_a_lone_contender_has_a_profile(study_of, seeds):
    assert analysis.profile(study_of(seeds("a", [10, CUT]))).share.item() == 0.5


def test_profiles_pool_problems_but_not_tolerances(study_of, seeds):
    runs = [
        seeds(policy, [cost], problem=problem, stop_tol=tol)
        for (policy, cost) in [("a", 1), ("b", 2)]
        for problem in ("p", "q")
        for tol in (1e-3, 1e-6)
    ]
    instances = analysis.profile(study_of(*runs)).instances
    assert instances.dims == ("policy", "stop_tol")
    assert (instances == 2).all()


def test_shifted_geometric_mean(study_of, seeds):
    study = study_of(seeds("a", [0, 30, 7]), seeds("b", [80, ("diverged", 3), ("skipped", 0)]))
    result = analysis.shifted_geometric_mean(study)
    assert_allclose(result["mean"], [np.sqrt(10 * 40) - 10, np.sqrt(90 * (2 * 30 + 10)) - 10])
    assert list(result.instances) == [2, 2]
    assert list(result.converged) == [2, 1]
    limited = analysis.shifted_geometric_mean(study, shift=1, limit=99)
    assert_allclose(limited["mean"], [np.sqrt(31) - 1, 89])


def test_instances_that_nobody_solved_say_nothing_about_speed(study_of, seeds):
    study = study_of(seeds("classic", [87] * 18 + [CUT] * 10), seeds("quick", [10] * 18 + [CUT] * 10))
    classic = analysis.ranking(study).sel(policy="classic")
    assert [classic.slowdown, classic.solvable, classic.instances] == pytest.approx([8.7, 18, 28])
    assert_allclose(analysis.shifted_geometric_mean(study)["mean"], [87, 10])
    assert list(analysis.shifted_geometric_mean(study, limit=100).instances) == [28, 28]


def test_data_profile(study):
    result = analysis.data_profile(study)
    assert list(result.budget) == [10, 20, 40, 50]
    assert_allclose(result.share, [[1 / 4, 1 / 4, 2 / 4, 3 / 4], [1 / 4, 2 / 4, 2 / 4, 2 / 4], [0, 0, 1, 1]])
    assert_allclose(analysis.data_profile(study, "matvecs", budgets=[79]).share.squeeze(), [1 / 4, 2 / 4, 0])


def test_wins_and_losses(study):
    result = analysis.wins(study)
    assert_array_equal(result.wins, [[0, 1, 1], [1, 0, 1], [0, 0, 0]])
    assert_array_equal(result.losses, result.wins.values.T)
    assert [result[name].sel(policy="a", rival="b") for name in ("ties", "instances")] == [1, 4]


def test_the_sign_test_is_scipys(study_of, seeds):
    study = study_of(seeds("a", [10] * 12), seeds("b", [20] * 9 + [5, 5, 10]))
    assert analysis.wins(study).p_value.sel(policy="a", rival="b") == pytest.approx(stats.binomtest(9, 11).pvalue)
    assert analysis.wins(study).p_value.sel(policy="a", rival="a") == 1
