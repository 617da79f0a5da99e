import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import lsq_linear, nnls

from saddlebench.pipeline import sweep
from saddlebench.storage import open_run, open_study

pytestmark = pytest.mark.usefixtures("folder")

POLICY = """
from dataclasses import dataclass
from saddlebench.solvers import Policy, Steps
from shared_step import STEP

@dataclass
class Fixed(Policy):
    share: float = 1.0

    def start(self, context):
        return Steps(STEP * self.share, STEP * self.share)
"""
FIXED = ("--config-dir", "conf", "policy=fixed")


def test_the_examples_of_the_manual_on_a_local_cluster(documented, command):
    pytest.importorskip("pylops")
    line = documented("extending.md")["sh"][0]
    done = command(*shlex.split(line)[1:], "report=false", "cluster.workers=1")
    assert done.returncode == 0, done.stderr
    study = open_study("results/mine")
    assert study.status.values.tolist() == ["converged"] * 12
    assert set(study.solver.values) == {"pdhg", "relaxed"} and set(study.policy.values) == {"classic", "equal_moves"}

    rng = np.random.default_rng(0)
    residual = nnls(rng.standard_normal((40, 20)), rng.standard_normal(40))[1]
    noisy = np.floor(np.linspace(0, 3.9, 200)) + np.random.default_rng(0).normal(0, 0.3, 200)
    dual = lsq_linear(np.diff(np.eye(200), axis=0).T, 2 * noisy, bounds=(-1, 1), method="bvls")
    # A spike of height a costs 0.05 a + (1 - a)² / 10, which is least at a = 3/4; there are five.
    optima = {"nonnegative": residual**2 / 2, "staircase": noisy @ noisy - dual.cost / 2, "spikes": 5 * 0.04375}
    assert study.final_objective.values == pytest.approx([optima[name] for name in study.problem.values], rel=1e-4)


def test_the_manuals_outside_solver_in_a_sweep(documented):
    line = documented("extending.md")["sh"][1]
    keys = [word for word in shlex.split(line) if "=" in word and not word.startswith("out=")]
    study = sweep([*keys, "kernel=false", "cluster=serial", "report=false"], out="out", config_dir="conf")
    assert study.status.values.tolist() == ["converged"] * 6
    theirs, ours = (study.final_objective.values[study.solver.values == name] for name in ("scipy", "auto"))
    assert theirs == pytest.approx(ours, rel=1e-5)


def test_a_users_problem_reads_a_file(documented):
    documented("extending.md")
    np.savez("system.npz", A=np.eye(2), b=[3.0, -4.0])
    overrides = ["problem=nonnegative", "problem.path=system.npz", "cluster=serial", "report=false"]
    study = sweep(overrides, out="out", config_dir="conf")
    assert open_run("out", study.run.item()).x == pytest.approx([3, 0], abs=1e-4)


@pytest.mark.parametrize("place", [".", "conf", "conf/policy"])
def test_the_file_and_what_it_imports_are_found(plan, write, place):
    write("conf/policy/fixed.yaml", "_target_: fixed_policy.Fixed")
    files = [write(f"{place}/fixed_policy.py", POLICY), write(f"{place}/shared_step.py", "STEP = 0.1")]
    write(f"{place}/unrelated.py", "raise SystemExit")
    [spec] = plan(*FIXED, "policy.share=0.5").specs
    assert list(map(Path, spec.user_files)) == files
    assert spec.config["policy"] == {"name": "fixed", "_target_": "fixed_policy.Fixed", "share": 0.5}


def test_a_package_of_the_users(plan, write):
    write("conf/policy/fixed.yaml", "_target_: lab.rules.Fixed")
    files = {
        write("lab/__init__.py", ""),
        write("lab/rules.py", POLICY.replace("from shared_step", "from .steps")),
        write("lab/steps.py", "STEP = 0.1"),
    }
    assert set(map(Path, plan(*FIXED).specs[0].user_files)) == files


def test_an_edit_makes_runs_stale_and_the_study_shows_the_newest(write, folder):
    write("conf/policy/fixed.yaml", "_target_: fixed_policy.Fixed")
    write("conf/fixed_policy.py", POLICY)
    overrides = [*FIXED, "problem=basis_pursuit", "problem.n=8", "stop.max_iter=2", "cluster=serial", "report=false"]
    for step, stores in [(0.1, 1), (0.2, 2), (0.1, 2)]:
        write("conf/shared_step.py", f"STEP = {step}")
        study = sweep(overrides, out="out")
        assert study.tau.sel(iteration=1).values.tolist() == [step]
        assert len(list(folder.glob("out/runs/*/*.zip"))) == stores


def test_two_folders_may_have_a_module_of_the_same_name(values, write):
    for name, share in [("one", 0.25), ("two", 0.5)]:
        write(f"{name}/policy/fixed.yaml", "_target_: fixed_policy.Fixed")
        write(f"{name}/fixed_policy.py", POLICY.replace("1.0", str(share)))
        write(f"{name}/shared_step.py", "STEP = 1")
    shares = [values("policy.share", "--config-dir", name, "policy=fixed") for name in ("one", "two", "one")]
    assert shares == [[0.25], [0.5], [0.25]]


@pytest.mark.parametrize(
    ("target", "source", "words"),
    [
        ("fixed_polcy.Fixed", POLICY, ["fixed.yaml", "no module fixed_polcy", "Did you mean fixed_policy?"]),
        ("fixed_policy.Fixd", POLICY, ["has no class Fixd", "Did you mean Fixed?"]),
        ("fixed_policy.py", POLICY, ["MODULE.CLASS"]),
        ("fixed_policy.Fixed", "class Fixed: ...", ["subclass of saddlebench.solvers.Policy"]),
        ("fixed_policy.Fixed", "x = 1\ndef (", ["fixed_policy.py, line 2"]),
        ("fixed_policy.Fixed", "x = 1\nimport not_installed", ["fixed_policy.py, line 2", "not_installed"]),
        ("fixed_policy.Fixed", "x = 1\nraise SystemExit(0)", ["fixed_policy.py, line 2", "SystemExit"]),
        ("random.Fixed", POLICY, ["random.py", "Rename your file"]),
    ],
    ids=range(8),
)
def test_a_mistake_in_users_code_is_named(write, refusal, target, source, words):
    write("conf/policy/fixed.yaml", f"_target_: {target}")
    write("conf/shared_step.py", "STEP = 1")
    write("conf/random.py" if target.startswith("random") else "conf/fixed_policy.py", source)
    message = refusal(*FIXED)
    assert all(word in message for word in words), message


def test_two_classes_may_not_share_a_name(write, refusal):
    write("conf/policy/copy.yaml", "name: classic\n_target_: saddlebench.solvers.policies.Enlarged")
    assert "its own `name`" in refusal("--config-dir", "conf", "policy=classic,copy")
