import pytest

from saddlebench.pipeline.report.data.comparison import Comparison
from saddlebench.pipeline.report.tables.published import paper_tables
from saddlebench.pipeline.report.text.findings import findings
from saddlebench.storage import open_study

CUT = ("max_iter", 1000)


@pytest.fixture
def found(study_of):
    return lambda *runs: findings(Comparison(study_of(*runs)))


def test_winner_margin_and_growth(found, seeds):
    small = seeds("classic", [100] * 3) + seeds("quick", [20] * 3)
    large = seeds("classic", [400] * 3, problem_n=20) + seeds("quick", [40] * 3, problem_n=20)
    assert found(small, large) == [
        "quick ranks first by matvecs: it solved all 6 instances and was best or tied on 6. "
        "Against the runner-up, classic, it wins on 6 and loses on 0 of 6 instances (sign test, p = 0.031).",
        "For n = 20, quick took a median of 80 matvecs and 0.0400 s. That is a median speed-up over classic of 10× "
        "in matvecs (better on 3 of 3 seeds; 75% interval 10 to 10) and 10× in seconds.",
        "The fitted exponent of matvecs against n is 1.00 for quick (95% interval 1.00 to 1.00) "
        "and 2.00 for classic (95% interval 2.00 to 2.00).",
        "All 12 runs converged.",
    ]


def test_an_unconverged_rival_gives_a_bound(found, seeds):
    sentences = found(seeds("classic", [30]), seeds("stuck", [CUT]), seeds("unfit", [("skipped", 0)]))
    assert "on the only instance compared" in sentences[0]
    assert "speed-up over stuck of more than 33× in matvecs (one instance)" in sentences[1]
    assert "1 of 2 runs did not converge (1 max_iter): stuck (1)" in sentences[2]
    assert "1 run was skipped" in sentences[2]


def test_nobody_wins_a_tie_or_without_converging(found, seeds):
    assert found(seeds("a", [10]), seeds("b", [10]))[0] == "a and b tie for first place by matvecs."
    (sentence,) = found(seeds("a", [CUT]), seeds("b", [CUT]))
    assert sentence.startswith("2 of 2 runs did not converge")


def test_a_step_rule_comes_with_the_error_that_it_left(found, seeds):
    sentences = found(seeds("timid", [10], stop_rule="step_l2", error=lambda k: 0.3 + 0 * k))
    assert "bound the error (step_l2)" in sentences[-1] and "3.0e-01 (timid on toy)" in sentences[-1]


def test_unequal_limits_are_pointed_out(found, seeds):
    sentences = found(seeds("a", [("max_iter", 5)], stop_max_iter=5), seeds("b", [10], stop_max_iter=50))
    assert any("different limits (stop.max_iter)" in sentence for sentence in sentences)


def test_solvers_are_compared_by_matvecs_and_tuning_by_problem_is_disclosed(found, seeds):
    sentences = found(
        seeds("classic", [40], problem="p", policy_ratio=1),
        seeds("builtin", [10], problem="p", solver="fista"),
        seeds("classic", [90], problem="q", policy_ratio=100),
        seeds("builtin", [10], problem="q", solver="fista"),
    )
    assert sentences[0].startswith("fista ranks first by matvecs")
    assert "fista has a median speed-up over pdhg/classic of 6× in matvecs" in sentences[1]
    assert "different policy.ratio" in sentences[3]


def test_a_papers_row_that_fits_two_settings_shows_both(store, seeds):
    runs = seeds("a", [10, 20, CUT], problem_mu=1) + seeds("a", [50], problem_mu=2)
    rows = [{"where": {"policy": "a"}, "iterations": 12}, {"where": {"policy": "a", "no_such_key": 1}, "seconds": 1}]
    (table,) = paper_tables(Comparison(open_study(store(runs, {"paper": [{"source": "T", "rows": rows}]}))))
    ((ours, theirs),) = next(iter(table.rows.values())).values()
    assert [entry.text for entry in ours] == ["20 (mu=1, 2/3 converged)", "50 (mu=2)"]
    assert theirs.text == "12"


def test_methods_that_never_met_have_no_winner(found, seeds):
    first = seeds("a", [10], problem="p") + seeds("b", [20], problem="p") + seeds("b", [20], problem="r")
    second = seeds("c", [10], problem="q") + seeds("d", [30], problem="q")
    assert found(first, second)[0] == (
        "There is no single winner: a heads the ranking by matvecs, but never met c and d on the same instance."
    )


def test_a_winner_that_missed_instances_says_so(found, seeds):
    sentences = found(seeds("a", [10, 10, ("skipped", 0)]), seeds("b", [20] * 3), seeds("c", [30] * 3))
    assert "was best or tied on 2." in sentences[0]
    assert sentences[0].endswith("a was not run, or skipped, on 1 other instance.")
