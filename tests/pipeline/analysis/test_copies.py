"""Seeds that give the same run count once."""

import numpy as np
import pytest
from scipy import stats

from saddlebench.pipeline import analysis

SAME = {"columns": {"objective": lambda k: 1 / (1.0 + k)}}


def test_an_exponent_rests_on_the_distinct_points(study_of, seeds):
    costs = {10: 100, 20: 300, 40: 20_000}
    study = study_of(*(seeds("a", [cost] * 5, problem_n=n, **SAME) for n, cost in costs.items()))
    line = stats.linregress(np.log(list(costs)), np.log(list(costs.values())))
    half = stats.t(1).ppf(0.975) * line.stderr
    fit = analysis.scaling(study).squeeze()
    assert [fit.low, fit.high, fit.runs] == pytest.approx([line.slope - half, line.slope + half, 3])


def test_copies_are_one_pair_and_one_instance_with_their_median_time(study_of, seeds):
    timed = [
        run | {"stored": {"seconds": time}} for run, time in zip(seeds("b", [10] * 3, **SAME), [9, 1, 2], strict=True)
    ]
    study = study_of(seeds("a", [30] * 5, **SAME), timed)
    summary = analysis.summary(study, "seconds").squeeze()
    assert [list(summary[name]) for name in ("median", "runs", "copies")] == [[0.03, 2], [1, 1], [4, 2]]
    speedup = analysis.speedup(study).sel(policy="b").squeeze()
    assert (speedup.speedup, speedup.pairs) == (3, 1) and np.isnan(speedup.low)
    for statistic in (analysis.ranking, analysis.profile, analysis.shifted_geometric_mean, analysis.wins):
        assert (statistic(study).instances == 1).all()


def test_a_randomised_method_has_its_median_on_the_one_instance(study_of, seeds):
    study = study_of(seeds("fixed", [30] * 3, **SAME), seeds("random", [10, 60, 90], **SAME))
    ranking = analysis.ranking(study)
    assert (list(ranking.instances), list(ranking.slowdown)) == ([1, 1], [1, 2])
    assert analysis.speedup(study).pairs.sel(policy="random") == 3
    assert analysis.speedup(study, pool="problem_n").pairs.sel(policy="random") == 1


def test_seeds_that_only_partly_overlap_still_meet(study_of, seeds):
    study = study_of(seeds("a", [30] * 4, **SAME), seeds("b", [10] * 4, **SAME)[2:])
    assert analysis.speedup(study).pairs.sel(policy="b") == 1
    assert list(analysis.ranking(study).slowdown) == pytest.approx([3, 1])


def test_a_time_limit_does_not_hide_a_copy(study_of, seeds):
    cut = [("time_limit", 500), ("time_limit", 620)]
    assert analysis.summary(study_of(seeds("a", cut, error=lambda k: 1 / (1.0 + k), **SAME))).runs == 1


def test_equal_costs_on_different_instances_are_no_copies(study_of):
    runs = [{"seed": seed, "columns": {"objective": lambda k, seed=seed: seed + 0.0 * k}} for seed in range(3)]
    assert analysis.summary(study_of(runs)).runs == 3
