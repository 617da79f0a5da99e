"""The sentences that say who won, and the caveats beside them."""

import numpy as np
import pytest
from scipy import stats

from saddlebench.pipeline.report import summarize
from saddlebench.storage import open_study

CUT = ("max_iter", 1000)


def test_a_leader_that_loses_to_the_runner_up_is_no_winner(study_of, seeds, said):
    # The geometric means are 110^(64/90) 10^(26/90) = 55 and 100.
    text = said(
        study_of(seeds("classic", [900] * 90), seeds("guarded", [110] * 64 + [10] * 26), seeds("b", [100] * 90))
    )
    assert stats.binomtest(26, 90).pvalue < 0.001
    assert text.startswith("There is no clear winner by matvecs. guarded heads the ranking")
    assert "loses to the runner-up, b, on 64 of 90 and wins on 26 (sign test, p < 0.001)" in text


@pytest.mark.parametrize(("won", "doubted"), [(8, True), (9, False)])
def test_a_lead_within_noise_is_called_so(study_of, seeds, said, won, doubted):
    text = said(study_of(seeds("a", [10] * 10), seeds("b", [20] * won + [9] * (10 - won))))
    assert f"wins on {won} and loses on {10 - won} of 10" in text
    assert f"p = {stats.binomtest(won, 10).pvalue:.2g})" in text
    assert ("within noise" in text) == doubted


def test_a_third_that_beats_the_leader_is_named(study_of, seeds, said):
    text = said(study_of(seeds("a", [10] * 3), seeds("b", [11] * 3), seeds("c", [9, 9, 99])))
    assert "Head to head it is beaten by c (2 to 1)." in text


def test_a_lead_that_depends_on_the_tolerance_or_the_measure(study_of, seeds, said):
    # "steady" gains a digit in five iterations. "hasty" has three digits at once, and no more before iteration 32.
    hasty = seeds("hasty", [32] * 2, error=lambda k: np.select([k < 2, k < 32], [1, 9e-4], 1e-7))
    study = study_of(seeds("steady", [30] * 2), hasty, seeds("piloted", [25] * 2, pilot=25))
    text = said(study)
    assert text.startswith("steady ranks first by matvecs")
    assert "The lead changes with the tolerance: hasty is first at 0.01 and 0.001." in text
    assert "The lead changes with the measure: piloted is first by iterations and seconds." in text
    assert said(study, tol=1e-3).startswith("hasty ranks first")
    assert "piloted spent up to 2 times as many matvecs" in said(study, measure="iterations")
    assert "6 runs met their own stopping rule before the error fell below 1e-09" in said(study, tol=1e-9)


def test_the_focus_is_set_against_the_baseline_and_the_leader(study_of, seeds, said):
    study = study_of(seeds("a", [40, 40]), seeds("b", [10, 10]), seeds("c", [15, 15]), seeds("mine", [20, 50]))
    text = said(study, focus="mine")
    assert "mine ranks 3 of 4, and solved 2 of 2. Against a, the baseline, it wins on 1 and loses on 1" in text
    assert "Against b, which ranks first, it wins on 0 and loses on 2" in text
    assert "mine took a median of 70 matvecs" in text


@pytest.mark.parametrize(
    ("first", "second", "caveat"),
    [
        ({"path": "Fused"}, {"path": "numpy"}, "b ran in NumPy where a rival ran in a compiled kernel"),
        ({"path": "Fused"}, {"path": "Other"}, "different compiled kernels (Fused and Other)"),
        ({"cpu": "Xeon", "host": "h"}, {"cpu": "Epyc", "host": "h"}, "different machines (Xeon and Epyc)"),
        ({"host": "node1"}, {"host": "node2"}, "different machines (node1 and node2)"),
        ({"path": "numpy", "host": "h"}, {"path": "numpy", "host": "h"}, None),
        ({"path": "Fused"}, {}, None),
    ],
)
def test_seconds_carry_a_caveat(store, seeds, said, table_of, first, second, caveat):
    elsewhere = seeds("a", [10], problem_n=99, stored={"path": "Third", "host": "far"})
    out = store(seeds("a", [10], stored=first) + seeds("b", [20], stored=second) + elsewhere)
    for text in (said(out), table_of(out, layout="paper", measure="seconds")[1]):
        assert caveat in text if caveat else "like with like" not in text
    assert "like with like" not in table_of(out, layout="paper")[1]


def test_a_certificate_is_an_answer(store, seeds, said, table_of):
    stalls = {"error": lambda k: 1.0 + 0 * k}
    out = store(seeds("proves", [("infeasible", 40)], **stalls) + seeds("stalls", [CUT], **stalls))
    rows, _ = table_of(out, measure="iterations")
    assert rows[:2] == [
        ["n", "policy", "iterations", "speed-up in iterations", "error", "solved"],
        ["10", "proves", "40", "1", "1.0e+00", "1/1"],
    ]
    assert table_of(out, layout="paper")[0][1] == ["10", "**80†**", "-"]
    assert "1 run proved the instance infeasible or unbounded, which is an answer." in said(out)
    refuted = store(seeds("proves", [("infeasible", 40)], **stalls) + seeds("solves", [90]))
    assert "proves called an instance infeasible or unbounded that another run solved" in said(refuted)


def test_an_older_version_of_a_problem_is_left_out(store, seeds, said, table_of):
    def version(text, n):
        return seeds("a", [n], problem_n=n, stored={"code": {"solver": "r1", "policy": "r1", "problem": text}})

    out = store(seeds("a", [10], problem_n=10) + version("r2", 20) + version("r3", 40))
    assert "Left out: 2 runs on an older version of toy." in said(out)
    for options, n in [({}, "40"), ({"problem.version": "r2"}, "20"), ({"problem.version": "unrecorded"}, "10")]:
        assert [row[0] for row in table_of(out, only=options)[0][1:]] == [n]
    assert "These runs are on an older version of toy" in said(out, only={"problem.n": 20})


def test_versions_that_were_not_recorded_are_inferred_from_superseded_runs(store, seeds, said, table_of):
    def run(policy, n, cost, requested, **stored):
        return seeds(policy, [cost], problem_n=n, stored={"lineage": f"{policy}{n}", "requested": requested, **stored})

    old = [each for policy in ("classic", "mine") for n in (16, 32, 64) for each in run(policy, n, n, 1.0)]
    edited = store(old + run("mine", 128, CUT, 2.0) + run("mine", 64, CUT, 2.0))
    rows, _ = table_of(edited, layout="paper")
    assert dict(zip(rows[0], rows[-2], strict=True)) == {
        "n": "solved",
        "classic": "**3/3**",
        "mine version=unrecorded-1": "**3/3**",
        "mine": "0/2",
    }
    assert table_of(edited, layout="paper", only={"problem.n": 16})[0][0][-1] == "mine version=unrecorded-1"
    assert "Left out: 6 runs on an older version of toy" in said(store(old + run("mine", 64, 5, 2.0, instance="new")))
    redone = store(old + [each for n in (16, 32, 64) for each in run("mine", n, 5, 2.0)])
    assert table_of(redone, layout="paper")[0][0] == ["n", "classic", "mine"]

    study = open_study(store(old)).assign_attrs(sweeps='[{"command": "first"}, {"command": "second"}]')
    assert "6 runs did not record the version of their code" in said(study)


def test_resuming_a_study_without_versions_splits_only_what_may_have_changed(store, seeds, said, table_of, capsys):
    def both(n, **code):
        stored = [{"code": code and code | {"policy": version}} for version in ("r1", "r1.1-abc")]
        return seeds("classic", [n], problem_n=n, stored=stored[0]) + seeds("mine", [n], problem_n=n, stored=stored[1])

    out = store(both(10) + both(20, solver="r1", problem="r1"))
    rows, _ = table_of(out, layout="paper")
    assert (rows[0], rows[-2][1]) == (["n", "classic", "mine version=unrecorded", "mine"], "**2/2**")
    assert "The code may have changed" in said(out)
    study = open_study(out)
    summarize(study, study.run.values)
    assert "version" not in capsys.readouterr().out
