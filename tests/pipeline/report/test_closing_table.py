import io
from contextlib import redirect_stdout

import pytest

from saddlebench.pipeline.report import summarize


@pytest.fixture
def printed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def lines_of(study, runs=None):
        summarize(study, runs)
        lines = capsys.readouterr().out.splitlines()
        assert max(map(len, lines)) <= 80
        return [" ".join(line.split()) for line in lines]

    return lines_of


def test_medians_speedups_and_statuses(study_of, seeds, printed):
    cut = ("max_iter", 100_000)
    study = study_of(
        seeds("classic", [1000, 3000, cut], problem_n=1000),
        seeds("average_eigenvalue", [100, 200, 400], problem_n=1000),
        seeds("stuck", [cut] * 3, problem_n=1000, error=lambda k: 0.5 + 0 * k),
    )
    assert printed(study)[1:6] == [
        "toy, n = 1000, until error <= 1e-06, medians of 3 seeds",
        "policy iterations matvecs speedup seconds error status",
        "classic 3,000 6,000 1 3.00 1.0e-06 1/3 max_iter",
        "average_eigenvalue 200 400 15 0.200 1.0e-06 converged",
        "stuck >100,000 >200,000 <0.03 >100 5.0e-01 max_iter",
    ]


def test_only_the_sweeps_runs_are_shown_and_its_first_is_the_baseline(study_of, seeds, printed):
    study = study_of(seeds("a", [10]), seeds("b", [20]), seeds("c", [40]))
    lines = printed(study, [study.run[2].item(), study.run[0].item(), "not stored"])
    assert [line.split()[:4] for line in lines[3:5]] == [["c", "40", "80", "1"], ["a", "10", "20", "4"]]
    assert lines[-1] == "2 runs: 2 converged."
    assert "No run has finished" in printed(study, [])[0]


def test_several_sizes_share_a_table(study_of, seeds, printed):
    lines = printed(study_of(seeds("a", [30], problem_n=200), seeds("a", [10], problem_n=100)))
    assert lines[2:5] == [
        "n policy iterations matvecs seconds error status",
        "100 a 10 20 0.0100 1.0e-06 converged",
        "200 a 30 60 0.0300 1.0e-06 converged",
    ]


def test_each_setting_has_its_own_table(study_of, seeds, printed):
    lines = printed(study_of(seeds("a", [10], problem_mu=0.5), seeds("a", [30], problem_mu=2, stop_rule="step_l2")))
    assert "toy, mu=0.5 rule=error, n = 10, until error <= 1e-06" in lines
    assert "toy, mu=2 rule=step_l2, n = 10, until step_l2 <= 1e-06" in lines


def test_a_large_sweep_stays_short(study_of, seeds, printed):
    def sweep(policies, sizes):
        return study_of(*(seeds(f"p{i}", [100 - i], problem_n=n) for i in range(policies) for n in sizes))

    lines = printed(sweep(3, range(1, 21)))
    assert "Only some sizes are shown." in lines
    assert [int(line.split()[0]) for line in lines[3:33:3]] == list(range(2, 21, 2))
    lines = printed(sweep(30, [10, 20]))
    assert "Only the largest size is shown." in lines
    assert lines[1].startswith("toy, n = 20,")
    assert [line.split()[0] for line in lines[3:6]] == ["p0", "p1", "p2"]
    lines = printed(sweep(60, [1]))
    assert lines[2] == "1 p59 1 1 1 of 1"
    assert len(lines) < 25


def test_users_text_is_neither_markup_nor_cut(study_of, seeds, printed, awkward):
    study = study_of(seeds("a", [10]), seeds(awkward, [("failed", 0)], stored={"message": "no\x1b[2J luck"}))
    lines = printed(study)
    assert awkward in lines
    assert "1 failed: no [2J luck" in lines
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), "ascii")) as stream:
        summarize(study)
    assert awkward.encode("ascii", "replace") in stream.buffer.getvalue()
