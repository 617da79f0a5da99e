import numpy as np
import pytest

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.tuning.record import choices, roles
from saddlebench.solvers import solve
from saddlebench.solvers.policies import Balance, Classic
from saddlebench.solvers.problems import BasisPursuit, Ridge

pytestmark = pytest.mark.usefixtures("folder")

QUICK = ["problem.n=10", "stop.tol=1e-4", "stop.max_iter=1500", "kernel=false", "cluster=serial", "report=false"]
GRID = [1e-2, 1e-1, 1.0, 1e1, 1e2]
TUNED = ["policy.ratio=logspace(-2,2,5)", "tune=policy.ratio", "tune_seeds=100,101"]


def best_by_hand(policy, problem):
    """Straight from `solve`, without the pipeline."""
    scores = {}
    for ratio in GRID:
        results = [
            solve(
                problem.instance(10, seed),
                solver="pdhg",
                policy=policy(ratio=ratio),
                tol=1e-4,
                max_iter=1500,
                kernel=False,
            )
            for seed in (100, 101)
        ]
        solved = [result.matvecs for result in results if result.status == "converged"]
        scores[ratio] = -len(solved), np.prod(solved)
    return min(scores, key=scores.get)


def rows(study, role, *columns):
    found = study.isel(run=roles(study) == role)
    return sorted(zip(*(found[column].values.tolist() for column in columns), strict=True))


def test_each_contender_is_tuned_for_each_problem_and_judged_on_other_seeds(capsys, folder):
    lines = [*QUICK, *TUNED, "policy=classic,balance,constant", "problem=basis_pursuit,ridge", "seed=0,1"]
    study = sweep(lines, out="out")
    expected = {
        (problem_name, policy_name): best_by_hand(policy, problem)
        for problem_name, problem in {"basis_pursuit": BasisPursuit, "ridge": Ridge}.items()
        for policy_name, policy in {"classic": Classic, "balance": Balance}.items()
    }
    assert len(set(expected.values())) > 1
    tuned = [choice for choice in choices(study) if choice.grid]
    assert {(choice.problem, choice.policy): choice.chosen["policy.ratio"] for choice in tuned} == expected
    assert {(choice.budget, choice.held_out) for choice in tuned} == {(10, True)}

    columns = "problem", "policy", "policy_ratio", "seed"
    assert rows(study, "trial", *columns) == sorted(
        (*key, r, seed) for key in expected for r in GRID for seed in (100, 101)
    )
    judged = rows(study, "judged", *columns)
    assert [row for row in judged if row[1] != "constant"] == sorted(
        (*k, r, s) for k, r in expected.items() for s in (0, 1)
    )
    assert len(judged) == 12 and study.sizes["run"] == 52
    assert "not tuned, having no grid of policy.ratio: constant" in capsys.readouterr().err

    stores = {path: path.stat().st_mtime_ns for path in folder.glob("out/runs/*/*")}
    assert choices(sweep(lines, out="out")) == choices(study)
    assert {path: path.stat().st_mtime_ns for path in folder.glob("out/runs/*/*")} == stores


def test_a_wider_grid_replaces_a_choice_at_the_edge(capsys):
    lines = [*QUICK, *TUNED, "problem=ridge"]
    best = best_by_hand(Classic, Ridge)
    narrow = [ratio for ratio in GRID if ratio > best][:2]
    [choice] = choices(sweep([*lines, f"policy.ratio={narrow[0]},{narrow[1]}"], out="out"))
    assert (choice.chosen, choice.at_edge) == ({"policy.ratio": narrow[0]}, ["policy.ratio"])
    assert "at the edge of its grid" in capsys.readouterr().err

    sweep(lines, out="out")
    assert "10 runs: 4 already stored" in capsys.readouterr().err
    study = sweep([*lines, "seed=1"], out="out")
    assert rows(study, "judged", "policy_ratio", "seed") == [(best, 0), (best, 1)]
    assert rows(study, "spare", "policy_ratio", "seed") == [(narrow[0], 0)]
    assert choices(study)[0].at_edge == []


def test_tuning_that_was_cut_short_is_taken_up_again(write, folder):
    source = """
    from pathlib import Path
    from saddlebench.solvers.problems import Ridge

    class Moody(Ridge):
        @classmethod
        def instance(cls, n=10, seed=0):
            assert seed != 101 or Path("mended").exists()
            return Ridge.instance(n, seed)
    """
    write("conf/moody.py", source)
    write("conf/problem/moody.yaml", "_target_: moody.Moody")
    lines = ["-cd", "conf", *QUICK, *TUNED, "problem=moody", "fail_fast=true"]
    study = sweep(lines, out="out")
    assert set(roles(study)) == {"trial"} and choices(study)[0].chosen is None
    write("mended", "")
    assert rows(sweep(lines, out="out"), "judged", "policy_ratio") == [(best_by_hand(Classic, Ridge),)]


def test_files_are_split(write, plan, refusal):
    for number, name in enumerate("dcbae"):
        write(f"data/{name}.csv", f"1,2,4\n3,{number},1\n7,5,2\n")
    lines = [*QUICK[1:], "problem.path=data/*.csv", "policy.ratio=0.1,1,10", "tune=policy.ratio"]
    study = sweep(lines, out="out")
    assert rows(study, "trial", "problem_path") == [("data/a.csv",)] * 3 + [("data/d.csv",)] * 3
    assert rows(study, "judged", "problem_path") == [(f"data/{name}.csv",) for name in "bce"]
    assert choices(study)[0].files == ["data/a.csv", "data/d.csv"] and choices(study)[0].held_out

    write("train/z.csv", "1,9\n3,2\n")
    design = plan(*lines, "tune_files=train/*.csv,data/e.csv").tuning
    assert {run.config["problem"]["path"] for run in design.trials} == {"train/z.csv", "data/e.csv"}
    assert len(design.contenders[0].first.judged) == 4
    assert "leaves none" in refusal(*lines, "tune_files=data/*.csv")


def test_several_keys_and_a_solvers_own(plan, capsys):
    lines = ["solver=pdhg,admm", "policy.ratio=1,2", "policy.safety=0.5,1", "solver.rho=1,2,3", "threads=1,2"]
    design = plan(*lines, "problem=ridge", "tune=[policy.ratio,policy.safety,solver.rho]", "seed=100").tuning
    sizes = {contender.label: len(contender.candidates) for contender in design.contenders}
    assert sizes == {
        f"{name} threads={n}": size for name, size in {"pdhg/classic": 4, "admm": 3}.items() for n in (1, 2)
    }
    assert {run.config["seed"] for run in design.trials} == {101, 102, 103}
    assert "the grids differ in size" in capsys.readouterr().err


def test_an_instance_that_no_seed_changes_is_not_called_held_out(capsys):
    study = sweep([*QUICK, "problem=toy_quadratic", "policy.ratio=0.1,1", "tune=policy.ratio"], out="out")
    assert [(choice.held_out, choice.instances) for choice in choices(study)] == [(False, 1)]
    assert "judged on the instance that it is tuned on" in capsys.readouterr().err


def test_where_nothing_converges_the_least_error_wins():
    study = sweep([*QUICK, *TUNED, "problem=ridge", "stop.max_iter=3"], out="out")
    trials = rows(study, "trial", "policy_ratio", "final_error")
    errors = {ratio: np.prod([error for other, error in trials if other == ratio]) for ratio in GRID}
    [choice] = choices(study)
    assert (choice.solved, choice.chosen["policy.ratio"]) == (0, min(errors, key=errors.get))


def test_a_dry_run_counts_both_stages(capsys, folder):
    assert main([*QUICK, *TUNED, "seed=0,1,2", "dry_run=true"]) == 0
    printed = capsys.readouterr().out
    assert "10 to run" in printed and "Then 3 runs" in printed and not list(folder.iterdir())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("policy.ratio=1,2 tune=policy.raito", "Did you mean policy.ratio?"),
        ("tune=policy.ratio", "Give it a grid"),
        ("problem.n=4,8 tune=problem.n", "keys of the solver or policy"),
        ("policy.ratio=1,2 tune=true", "keys of the solver or policy"),
        ("tune_seeds=1,2", "tune_seeds goes with tune"),
        ("policy.ratio=1,2 tune=policy.ratio tune_seeds=range(3) seed=2,3", "both have 2"),
        ("policy.ratio=1,2 tune=policy.ratio tune_seeds=a", "whole number"),
        ("policy.ratio=1,2 tune=policy.ratio tune_files=a.csv", "goes with problem.path"),
        ("+r=4,8 policy.ratio=${r} problem.n=${r} tune=policy.ratio", "same instances"),
    ],
)
def test_bad_tuning_is_refused(refusal, line, words):
    assert words in refusal(*line.split())
