import numpy as np
import pytest
from numpy.testing import assert_array_equal

from saddlebench.pipeline import analysis

CUT = ("max_iter", 100)


def test_cost_is_infinite_when_unconverged_and_absent_when_skipped(study_of, seeds):
    study = study_of(seeds("a", [30, CUT, ("diverged", 5), ("failed", 0), ("skipped", 0)]))
    assert_array_equal(analysis.cost(study), [30, np.inf, np.inf, np.inf, np.nan])
    assert_array_equal(analysis.cost(study, "matvecs")[:2], [60, np.inf])
    assert analysis.cost(study, "seconds").sel(run=study.run[0]) == 0.03


def test_cost_to_a_tolerance_ignores_the_runs_own_stopping_rule(study_of, seeds):
    stalls = seeds("stalls", [CUT], error=lambda k: np.where(k < 7, 1, 1e-4))
    stops_early = seeds("stops_early", [20], error=lambda k: 0.5 + 0 * k, stop_rule="step_l2")
    study = study_of(stalls, stops_early)
    assert_array_equal(analysis.cost(study), [np.inf, 20])
    assert_array_equal(analysis.cost(study, tol=1e-3), [7, np.inf])
    assert_array_equal(analysis.cost(study, "matvecs", tol=1e-3), [14, np.inf])


def test_unconverged_runs_stay_in_the_median(study_of, seeds):
    study = study_of(
        seeds("one_cut", [10, 30, CUT]),
        seeds("half_cut", [10, CUT]),
        seeds("diverges", [10, ("diverged", 3), ("diverged", 4)]),
        seeds("ties", [7, 7, 7, 9]),
        seeds("one_seed", [12, ("skipped", 0)]),
    )
    result = analysis.summary(study).sel(problem_n=10)
    assert list(result.policy) == ["one_cut", "half_cut", "diverges", "ties", "one_seed"]
    assert_array_equal(result["median"], [30, np.inf, np.inf, 7, 12])
    assert_array_equal(result.at_least, [30, 55, np.inf, 7, 12])
    assert_array_equal(result.least, [10, 10, 10, 7, 12])
    assert_array_equal(result.most, [np.inf, np.inf, np.inf, 9, 12])
    assert_array_equal(result.converged, [2, 1, 1, 4, 1])
    assert_array_equal(result.runs, [3, 2, 3, 4, 1])
    assert_array_equal(result.skipped, [0, 0, 0, 0, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: analysis.summary(study, "iteration"), "Did you mean 'iterations'"),
        (lambda study: analysis.summary(study, by="polcy"), "Did you mean 'policy'"),
        (lambda study: analysis.summary(study, pool="problem.n"), "Did you mean 'problem_n'"),
        (lambda study: analysis.cost(study, tol=0.05), "power of ten"),
        (lambda study: analysis.speedup(study, baseline="clasic"), "Did you mean 'classic'"),
        (lambda study: analysis.speedup(study, confidence=95), "between 0 and 1"),
        (lambda study: analysis.curves(study, "eror"), "Did you mean 'error'"),
        (lambda study: analysis.scaling(study, against="policy"), "numeric parameter"),
        (lambda study: analysis.summary(study.isel(run=[])), "no runs"),
    ],
)
def test_bad_arguments_are_named(study_of, seeds, call, message):
    with pytest.raises(ValueError, match=message):
        call(study_of(seeds("classic", [10])))


def test_a_certificate_is_an_answer_unless_another_run_solved_the_instance(study_of, seeds):
    stalls = {"error": lambda k: 1.0 + 0 * k}
    study = study_of(
        seeds("proves", [("infeasible", 40), ("unbounded", 50), ("infeasible", 60)], **stalls),
        seeds("other", [CUT, CUT], **stalls),
        [{"policy": "other", "seed": 2, "iterations": 70}],
    )
    for tol in (None, 1e-6):
        assert_array_equal(analysis.cost(study, tol=tol), [40, 50, np.inf, np.inf, np.inf, 70])
    assert list(analysis.ranking(study).converged) == [2, 1]
    assert list(analysis.curves(study).converged.squeeze()) == [2, 1]
    assert list(analysis.rate(study).kind[:2]) == ["certificate"] * 2
