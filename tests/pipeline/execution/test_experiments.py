"""Metrics, larger limits and failed runs, through whole sweeps."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.execution.worker import batch, metrics
from saddlebench.pipeline.report.data.loading import open_runs
from saddlebench.pipeline.report.data.scope import _with_whole_versions
from saddlebench.storage import open_run, open_study

CODE = """
from dataclasses import dataclass

import numpy as np

from saddlebench.solvers import Policy, Problem, Steps
from saddlebench.solvers.functions import Quadratic, Separable


def shrink(n: int = 3, is_capped: bool = False):
    "Without the cap, the solution is b / 2."
    f = Separable(quadratic=1.0, upper=0.7 if is_capped else None)
    return Problem(f, Quadratic(centre=np.arange(1.0, n + 1)).conjugate(), np.eye(n))


@dataclass
class Spoiled(Policy):
    raises: bool = False
    count: int = 0

    def update(self, steps, move):
        self.count += 1
        if self.count == 43 and self.raises:
            raise KeyError("spoiled")
        return Steps(np.nan, 1.0) if self.count == 43 else steps
"""
METRIC = (
    "def mine(problem, point, reference, scale: float = 1.0):\n    return scale * abs(point.x - reference.x).max()\n"
)
FIXED = ["--config-dir", "conf", "problem=shrink", "kernel=false", "cluster=serial", "report=false", "out=out"]
BEST = np.array([0.5, 1, 1.5])


@pytest.fixture
def go(write, monkeypatch):
    monkeypatch.setattr("saddlebench.pipeline.report.summarize", lambda *_: None, raising=False)  # it is slow
    write("conf/parts.py", CODE)
    write("conf/gauges.py", METRIC)
    write("conf/problem/shrink.yaml", "_target_: parts.shrink")
    write("conf/policy/spoiled.yaml", "_target_: parts.Spoiled")
    write("conf/metric/mine.yaml", "_target_: gauges.mine")
    return lambda line: sweep([*FIXED, *line.split()])


def counted(monkeypatch, module, name):
    calls, original = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given, **more: calls.append(more) or original(*given, **more))
    return calls


def test_a_users_metric_stops_runs_that_share_one_reference(go, monkeypatch, write):
    references = counted(monkeypatch, metrics, "computed")
    line = "trace.metrics=[distance] stop.rule=mine metric.mine.scale=10 stop.tol=1e-3 policy.safety=0.1,0.9"
    study = go(line)
    for position, name in enumerate(study.run.values):
        x = open_run("out", name).x
        assert study.final_mine[position] == pytest.approx(10 * abs(x - BEST).max(), abs=1e-7)
        assert study.final_distance[position] == pytest.approx(np.linalg.norm(x - BEST) / 3.5**0.5, abs=1e-8)
    assert (study.iterations_to_mine.sel({"tolerance": 1e-3}) == study.iterations).all()
    assert study.reductions.values.tolist() == ["none"] * 2 and study.mine.dims == ("run", "iteration")

    write("conf/gauges.py", METRIC.replace("scale *", "2 * scale *"))
    edited = go(line)
    assert edited.mine[:, 0].values == pytest.approx([30, 30]) and len(references) == 1
    shutil.rmtree("conf")
    assert main(["repeat", "out", "cluster=serial", "report=false"]) == 0


def test_a_reference_that_misses_its_accuracy_gives_no_numbers(go):
    study = go("problem.is_capped=true trace.metrics=[distance] stop.rule=error,distance trace.reference.max_iter=2")
    assert study.status.values.tolist() == ["converged", "skipped"] and study.distance.isnull().all()
    assert study.message.str.contains("no reference solution").all()


def test_a_later_metric_is_evaluated_on_what_is_stored(go):
    stored = open_run("out", go("trace.snapshots=3 policy.safety=0.1").run.item())
    np.save("ones.npy", np.ones(3))
    words = ["--config-dir", "conf", "trace.metrics=[mine]", "trace.reference.path=ones.npy"]
    assert main(["evaluate", "out", "table.csv", *words]) == 0
    table = pd.read_csv("table.csv")
    assert table.point.tolist() == ["snapshot"] * 3 + ["solution"]
    assert table.mine.tolist() == pytest.approx([abs(x - 1).max() for x in (*stored.snapshots.values, stored.x)])
    traced = go("policy.safety=0.1 " + " ".join(words[2:]))
    assert traced.final_mine[-1] == pytest.approx(table.mine.iloc[-1])


def test_a_larger_limit_redoes_only_the_runs_that_met_the_old_one(go, monkeypatch):
    line = "policy.safety=0.001,0.9 stop.max_iter="
    short = go(line + "40 stop.max_seconds=100")
    assert short.status.values.tolist() == ["max_iter", "converged"]
    solves = counted(monkeypatch, batch, "solve")
    long = go(line + "5000")
    assert len(solves) == 1 and long.stop_max_iter.values.tolist() == [5000, 5000]
    fresh = go(line + "5000 out=fresh")
    for name in ("run", "status", "iterations", "matvecs", "error", "iterations_to"):
        np.testing.assert_array_equal(long[name], fresh[name])
    assert set(open_study("out", superseded=True).run.values) == {*short.run.values, *long.run.values}
    assert set(_with_whole_versions(open_runs("out", None)).run.values) == set(long.run.values)
    assert go(line + "5000 rerun=true").sizes["run"] == 2

    solves.clear()
    assert go(line + "40,5000 stop.max_seconds=100").sizes["run"] == 6 and not solves
    shutil.rmtree("out/study.zarr")
    assert go(line + "6000").stop_max_iter.values.tolist() == [6000, 6000] and not solves


@pytest.mark.parametrize("raises", ["true", "false"])
def test_a_run_that_goes_wrong_keeps_its_trace_and_can_be_debugged(go, raises, monkeypatch, capsys):
    line = f"policy=spoiled policy.raises={raises} stop.tol=0 run.retries=0"
    study = go(line)
    assert study.error.sel(iteration=40).notnull().item()
    assert study.message.item().endswith("KeyError: 'spoiled'" if raises == "true" else "steps after iteration 43")
    question = "self.count" if raises == "true" else "self.policy.count + 1"
    monkeypatch.setattr("sys.stdin", io.StringIO(f"p 'iteration %d' % ({question})\nc\n"))
    capsys.readouterr()
    assert go(line + " run.debug=true").identical(study)
    assert "'iteration 43'" in capsys.readouterr().out


def test_halpern_takes_the_swept_policies_only_without_its_own_steps(values):
    line = "solver=halpern", "solver.own_steps=true,false", "policy=classic,primal_weight"
    assert sorted(values("policy.name", *line)) == ["builtin", "classic", "primal_weight"]


def test_a_name_that_only_labels_gets_a_notice(plan, capsys):
    plan("problem=lp", "problem.name=afiro")
    assert "problem.name is only a label" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("trace.metrics=[distanse]", "Did you mean distance"),
        ("stop.rule=mien", "Did you mean mine"),
        ("stop.rule=mine metric.mine.scale=big", "metric.mine.scale must be a finite number"),
        ("stop.rule=mine trace.reference.path=conf/parts.py", "is not a .npy file"),
        ("metric=mine", "trace.metrics=[NAME]"),
        ("run.debug=true", "no run of this command"),
    ],
)
def test_bad_input(go, refusal, line, message):
    assert message in refusal(*FIXED, *line.split())
