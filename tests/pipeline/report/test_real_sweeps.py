"""What the report says of studies that the command made, beside values worked out from the stored columns."""

import subprocess
import sys

import numpy as np
import pytest
from scipy import stats

from saddlebench.pipeline import sweep
from saddlebench.pipeline.report import export
from saddlebench.storage import open_study

QUIETLY = ["cluster=serial", "report=false"]
POLICY = """
from saddlebench.solvers import Policy, Steps

class Mine(Policy):
    def start(self, context):
        step = {share} / context.squared_norm() ** 0.5
        return Steps(tau=step, sigma=step)
"""


def test_an_edited_policy_is_never_pooled_with_its_old_self(tmp_path, said, table_of):
    (tmp_path / "conf/policy").mkdir(parents=True)
    (tmp_path / "conf/policy/mine.yaml").write_text("_target_: mine.Mine")
    for share, sizes in [(0.99, "16,32,64"), (0.00001, "64")]:
        (tmp_path / "conf/mine.py").write_text(POLICY.format(share=share))
        keys = [
            "policy=mine",
            "problem=ridge",
            f"problem.n={sizes}",
            "seed=0,1,2",
            "stop.max_iter=3000",
            "kernel=false",
        ]
        main = "from saddlebench.pipeline.cli import main; raise SystemExit(main())"
        command = [sys.executable, "-c", main, *keys, "--config-dir", "conf", "out=o", *QUIETLY]
        done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "The study also holds 6 runs of older code" in done.stdout
    study = open_study(tmp_path / "o")
    old = "mine version=" + study.policy_version.values[study.problem_n == 16][0]
    rows, _ = table_of(tmp_path / "o", layout="paper")
    assert (rows[0], rows[-2]) == (["n", old, "mine"], ["solved", "**9/9**", "0/3"])
    assert f"The 9 runs of older versions are named apart: {old}." in said(tmp_path / "o")


@pytest.fixture(scope="module")
def toy(tmp_path_factory):
    policies = "classic,enlarged,average_eigenvalue,guarded,balance,backtrack,balance_final,monitor"
    keys = ["problem=toy_quadratic", f"policy={policies}", "problem.n=10,20,40", "seed=range(5)", "kernel=false"]
    out = tmp_path_factory.mktemp("toy")
    study = sweep([*keys, *QUIETLY], out=out)
    return out, study.matvecs.to_dataframe()[["policy", "problem_n", "matvecs"]].astype({"policy": object})


def test_five_seeds_of_one_instance_are_one_point(toy, said):
    out, runs = toy
    points = runs[runs["policy"] == "classic"].drop_duplicates()
    assert len(points) == 3
    line = stats.linregress(np.log(points["problem_n"]), np.log(points["matvecs"]))
    half = stats.t(1).ppf(0.975) * line.stderr
    text = said(out, focus="enlarged")
    assert f"for classic (95% interval {line.slope - half:.2f} to {line.slope + half:.2f})" in text
    assert "solved all 3 instances" in text and "within noise" in text and "of 5 seeds" not in text
    assert "On toy_quadratic, different seeds gave the very same run" in text


def test_a_pilot_run_is_charged(toy, said, table_of):
    out, runs = toy
    medians = runs.groupby(["policy", "problem_n"])["matvecs"].median()
    expected = medians.groupby("policy").apply(stats.gmean).sort_values()
    ranked = [row[0] for row in table_of(out, layout="wins")[0][1:]]
    assert list(expected[ranked]) == pytest.approx(list(expected))
    assert ranked[-1] == "balance_final"
    assert "pilot runs and rejected steps: balance_final spent" in said(out, measure="iterations")


def test_tuning_is_disclosed_and_only_the_judged_runs_are_ranked(tmp_path, said, table_of):
    keys = ["problem=ridge", "problem.n=10", "policy=classic,balance", "policy.ratio=10,100,1000", "seed=0,1,2"]
    study = sweep([*keys, "tune=policy.ratio", "tune_seeds=100,101", "kernel=false", *QUIETLY], out=tmp_path / "o")
    runs = study[["policy", "policy_ratio", "seed", "matvecs"]].to_dataframe().astype({"policy": object})
    trials = runs[(runs["seed"] >= 100) & (runs["policy"] == "classic")].groupby("policy_ratio")["matvecs"]
    assert trials.apply(stats.gmean).idxmin() == 10

    text = said(tmp_path / "o")
    assert "on seeds 100 and 101, with a budget of 6 runs (3 values on 2 instances)" in text
    assert "at the edge of the grid, so a better one may lie beyond it: classic on ridge (policy.ratio=10)" in text
    assert "budgets differ" not in text
    rows, _ = table_of(tmp_path / "o", layout="paper")
    judged = runs[runs["seed"] < 100].groupby("policy")["matvecs"].median()
    assert rows[0] == ["n", "classic", "balance"]
    assert [cell.strip("*") for cell in rows[1][1:]] == [f"{judged[name]:,.0f}" for name in rows[0][1:]]
    assert rows[-2] == ["solved", "**3/3**", "**3/3**"]
    assert table_of(tmp_path / "o", layout="robustness")[0][1][:3] == ["classic", f"{trials.median()[10]:,.0f}", "10"]
    assert "the runs that tuning chose from" in said(tmp_path / "o", only={"seed": 100})
    export(str(tmp_path / "o"), str(tmp_path / "runs.csv"))
    assert (tmp_path / "runs.csv").read_text("utf-8-sig").count('"trial"') == 12
