"""Runs that different definitions of `error` judged are never ranked together."""

import warnings
from pathlib import Path

import pytest

from saddlebench.pipeline import analysis
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.measures import error_revision
from saddlebench.pipeline.tuning import choices, roles
from saddlebench.solvers import Problem
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

NOTICE = "error was defined differently"
QUICK = ["cluster=serial", "report=false"]
MINE = """
from saddlebench.solvers import model as m, problems

class Sub(problems.Ridge):
    revision = 7

def fit(n: int = 6):
    return m.minimise(m.norm1(m.Variable(n) - 1))
"""


@pytest.fixture
def said(capsys):
    def said(*arguments):
        capsys.readouterr()
        assert main(list(arguments)) == 0
        return " ".join(" ".join(capsys.readouterr()).split())

    return said


@pytest.fixture
def sweep(said, write):
    write("conf/mine.py", MINE)
    write("conf/problem/sub.yaml", "_target_: mine.Sub")
    write("conf/problem/fit.yaml", "_target_: mine.fit")
    common = ["--config-dir", "conf", "problem.n=6", "kernel=false", "stop.max_iter=200", "out=out", *QUICK]
    return lambda *arguments: said(*common, *arguments)


@pytest.mark.parametrize(
    ("version", "revision"),
    [("", 1), ("unrecorded-2", 1), ("r2", 2), ("r5+3", 3), ("r2.7-9f3c02ab", 2), ("r5+12.7-9f3c02ab", 12)],
)
def test_the_revision_is_read_from_a_version(version, revision):
    assert error_revision(version) == revision


def test_earlier_runs_stay_apart_even_on_problems_that_were_not_run_again(sweep, said, monkeypatch):
    earlier = ["problem=lp,sub,fit", "solver=pdhg,highs"]
    assert NOTICE not in sweep(*earlier)
    monkeypatch.setattr(Problem, "revision", Problem.revision + 1)
    assert f"{NOTICE} for 6 runs" in sweep("problem=ridge", "policy=classic,balance")
    assert NOTICE in said("status", "out") and NOTICE in said("export", "out", "runs.csv")
    with pytest.warns(UserWarning, match=NOTICE):
        instances = analysis.ranking(open_study("out"), "seconds", by="method").instances
    assert instances.sel(problem_version="latest").sum() == 2

    said("export", "out", "new.md")
    table, _, notices = Path("new.md").read_text("utf-8").partition("\n\n")
    assert NOTICE in notices and "highs" not in table
    only = next(word for word in notices.split() if word.startswith("only."))
    said("export", "out", "old.md", only.rstrip("."))
    assert "Only 6 of the 8 runs" in Path("old.md").read_text("utf-8")

    assert NOTICE in said("repeat", "out", "out=again", *QUICK)
    assert NOTICE not in said("status", "again") + sweep(*earlier)
    with warnings.catch_warnings(action="error"):
        assert "problem_version" not in analysis.ranking(open_study("out"), by="method").dims


def test_an_earlier_tuning_does_not_hide_later_runs(sweep, said, monkeypatch):
    tuning = ["problem=ridge", "policy.ratio=0.1,1", "tune=policy.ratio", "tune_seeds=100"]
    sweep(*tuning)
    monkeypatch.setattr(Problem, "revision", Problem.revision + 1)
    assert "2 runs: " in sweep("problem=ridge", "policy=classic,balance").partition(NOTICE)[2]
    assert sorted(roles(open_study("out"))) == ["", "", "judged", "trial", "trial"]
    said("export", "out", "new.md")
    assert "classic" in Path("new.md").read_text("utf-8").partition("\n\n")[0]
    sweep(*tuning)
    assert [choice.error_revision for choice in choices(open_study("out"))] == [Problem.revision]
