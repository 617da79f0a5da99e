import numpy as np
import pytest

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.planning import tuning_design
from saddlebench.pipeline.tuning import choices, roles
from saddlebench.solvers import solve
from saddlebench.solvers.policies import Classic
from saddlebench.solvers.problems import Ridge

pytest.importorskip("optuna")
pytestmark = pytest.mark.usefixtures("folder")

QUICK = [
    "problem=ridge",
    "problem.n=6",
    "stop.tol=1e-3",
    "stop.max_iter=150",
    "kernel=false",
    "cluster=serial",
    "report=false",
]
SEARCH = ["policy.ratio=tag(log,interval(1e-3,1e3))", "tune=policy.ratio", "tune_seeds=100"]


def trials(study, policy="classic"):
    return study.isel(run=(roles(study) == "trial") & (study.policy == policy).values)


def test_a_search_is_fair_seeded_and_resumes(capsys):
    lines = [*QUICK, *SEARCH, "policy=classic,balance,constant"]
    shorter = sweep([*lines, "tune_trials=9"], out="out")
    capsys.readouterr()
    study = sweep([*lines, "tune_trials=11"], out="out")
    assert (
        "16 runs: 16 already stored" in (printed := capsys.readouterr().err) and "6 runs: 2 already stored" in printed
    )
    ratios = trials(study).policy_ratio.values
    assert len(set(ratios)) == trials(study, "balance").sizes["run"] == 11
    assert set(trials(shorter).policy_ratio.values) < set(ratios) and 1e-3 <= ratios.min() < 1 < ratios.max() <= 1e3
    assert [choice.budget for choice in choices(study)] == [11, 11, 0]
    assert set(trials(sweep([*QUICK, *SEARCH, "tune_trials=11"], out="afresh")).policy_ratio.values) == set(ratios)

    def matvecs(ratio):
        result = solve(Ridge.instance(6, 100), "pdhg", Classic(ratio=ratio), tol=1e-3, max_iter=150, kernel=False)
        return result.matvecs if result.status == "converged" else np.inf

    chosen = choices(study)[0].chosen["policy.ratio"]
    assert matvecs(chosen) == min(map(matvecs, ratios)) < np.inf
    judged = study.isel(run=(roles(study) == "judged") & (study.policy == "classic").values)
    assert (judged.policy_ratio.item(), judged.seed.item()) == (chosen, 0)


def test_whole_numbers_and_listed_values_are_each_tried_once(write):
    source = """
    from dataclasses import dataclass
    from saddlebench.solvers.policies import Classic

    @dataclass
    class Counted(Classic):
        count: int = 1
    """
    write("conf/counted.py", source)
    write("conf/policy/counted.yaml", "_target_: counted.Counted")
    keys = ["policy.count=int(interval(1,5))", "policy.safety=0.5,0.9", "tune=policy.count,policy.safety"]
    study = sweep(
        ["-cd", "conf", *QUICK, "stop.max_iter=2", "policy=counted", *keys, "tune_seeds=9", "tune_trials=10"], out="out"
    )
    tried = trials(study, "counted")
    pairs = sorted(zip(tried.policy_count.values, tried.policy_safety.values, strict=True))
    assert pairs == [(count, safety) for count in range(1, 6) for safety in (0.5, 0.9)]


def test_a_dry_run_counts_the_later_rounds(capsys, folder):
    assert main([*QUICK, *SEARCH, "dry_run=true"]) == 0
    printed = capsys.readouterr().out
    assert "8 to run" in printed and "12 more" in printed and not list(folder.iterdir())


def test_without_optuna_the_message_says_what_to_install(refusal, monkeypatch):
    monkeypatch.setattr(tuning_design, "find_spec", lambda name: None)
    assert "pip install optuna" in refusal(*SEARCH)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("policy.ratio=interval(1,2)", "if tune names it"),
        ("policy.ratio=interval(2,1) tune=policy.ratio", "the lower one first"),
        ("policy.ratio=tag(log,interval(-4,4)) tune=policy.ratio", "not exponents"),
        ("policy.ratio=interval(-1,1) tune=policy.ratio", "policy.ratio"),
        ("policy.ratio=1,2 tune=policy.ratio tune_trials=5", "goes with a tuned interval"),
        ("policy.ratio=interval(1,2) tune=policy.ratio tune_trials=0", "whole number"),
        ("policy.ratio=interval(1,2) tune=policy.ratio max_runs=50", "the limit is 50"),
    ],
)
def test_a_bad_search_is_refused(refusal, line, words):
    assert words in refusal(*QUICK, *line.split())
