import numpy as np
import pytest

from saddlebench.pipeline import analysis


def halving(pace):
    return lambda k: 2.0 ** (-k / pace)


@pytest.fixture(scope="module")
def study(study_of, seeds):
    """By `error` a leads, and by `distance` b. These stores have no first passages of either column of their own."""
    return study_of(
        seeds("a", [30], columns={"distance": halving(4), "relative_kkt": halving(1)}, stop_rule="relative_kkt"),
        seeds("b", [32], columns={"distance": halving(2), "relative_kkt": halving(1.5)}, stop_rule="relative_kkt"),
        seeds("c", [31], columns={"relative_kkt": halving(1.2)}, stop_rule="relative_kkt"),
    )


def test_a_tolerance_refers_to_the_runs_own_rule_unless_a_metric_is_named(study):
    halvings = np.log2(100)
    np.testing.assert_equal(analysis.cost(study, tol=1e-2).values, np.ceil(halvings * np.array([1, 1.5, 1.2])))
    np.testing.assert_equal(analysis.cost(study, tol=1e-2, metric="error").values, [10, 11, 11])
    expected = 2 * np.ceil(halvings * np.array([4, 2, np.nan]))
    np.testing.assert_equal(analysis.cost(study, "matvecs", tol=1e-2, metric="distance").values, expected)
    np.testing.assert_equal(analysis.cost(study, tol=1e-3, metric="distance").values, [np.inf, 20, np.nan])


def test_every_statistic_takes_the_metric(study):
    target = {"tol": 1e-2, "metric": "distance"}
    assert analysis.summary(study, **target)["median"].values.ravel()[:2].tolist() == [27, 14]
    assert analysis.speedup(study, **target).speedup.sel(policy="b") == pytest.approx(27 / 14)
    assert analysis.ranking(study, **target)["rank"].values[:2].tolist() == [2, 1]
    assert analysis.wins(study, **target).wins.sel(policy="b", rival="a") == 1
    assert analysis.profile(study, **target).share.sel(policy="b", ratio=1) == 1
    assert analysis.data_profile(study, **target).budget.values.tolist() == [14, 27]
    assert analysis.shifted_geometric_mean(study, **target)["mean"].values[:2] == pytest.approx([27, 14])


def test_a_rule_that_was_not_recorded_falls_back_on_the_error(study_of, seeds):
    assert analysis.cost(study_of(seeds("a", [30], stop_rule="step_l2")), tol=1e-2).item() == 10


def test_a_bad_metric_is_refused(study):
    with pytest.raises(ValueError, match="Did you mean distance"):
        analysis.summary(study, tol=1e-2, metric="distanse")
    with pytest.raises(ValueError, match="needs a tolerance"):
        analysis.summary(study, metric="distance")


def test_a_failed_run_has_no_speed_up(study_of, seeds):
    crashed = seeds("crashed", [("failed", 0)] * 2, stored={"iterations": 5})
    study = study_of(seeds("a", [780, 800]), crashed, seeds("half", [390, ("failed", 0)]))
    result = analysis.speedup(study).squeeze()
    assert result.sel(policy="crashed")[["speedup", "at_least", "at_most"]].to_array().isnull().all()
    assert (result.at_most.sel(policy="half"), result.wins.sel(policy="half")) == (np.inf, 1)
    assert analysis.speedup(study, baseline="crashed").at_least.isnull().all()


def test_runs_with_and_without_a_metric_are_rivals_unless_they_define_it_differently(study_of, seeds):
    traced = seeds("a", [10], trace_metrics=["distance"], metric_distance={"relative": True})
    assert analysis.ranking(study_of(traced, seeds("b", [20]))).slowdown.values == pytest.approx([1, 2])
    absolute = seeds("b", [20], trace_metrics=["distance"], metric_distance={"relative": False})
    assert analysis.wins(study_of(traced, absolute)).instances.sel(policy="a", rival="b") == 0
