import hashlib
import re

import pytest

from saddlebench.pipeline.planning.identity import canonical
from saddlebench.solvers import Problem
from saddlebench.solvers.methods import PDHG
from saddlebench.solvers.policies import Classic, Enlarged, Guarded
from saddlebench.solvers.problems import Assignment, BasisPursuit, Ridge

pytestmark = pytest.mark.usefixtures("folder")


@pytest.fixture
def spec(plan):
    def spec(*overrides):
        [only] = plan(*overrides).specs
        return only

    return spec


@pytest.fixture
def first_revisions(monkeypatch):
    for base in (base for cls in (Assignment, BasisPursuit, PDHG, Classic, Enlarged, Guarded) for base in cls.__mro__):
        if "revision" in vars(base):
            monkeypatch.setattr(base, "revision", 1)


def test_the_hashed_text(spec, first_revisions):
    """Spelt out, since stored studies depend on it."""
    lineage = (
        '{"class":"assignment","name":"assignment"}{"n":7}\n3\n'
        '{"class":"pdhg","name":"pdhg"}{}\n'
        '{"class":"classic","name":"classic"}{"safety":1}\n'
        '{"tol":0.001}{"every":5}{}'
    )
    found = spec("problem.n=7", "seed=3", "policy.safety=1.0", "stop.tol=1e-3", "trace.every=5")
    assert found.lineage == hashlib.sha256(lineage.encode()).hexdigest()[:20]
    assert found.run == hashlib.sha256(f"{lineage}\n1:\n1:\n1:".encode()).hexdigest()[:20]


def test_pinned_hashes(spec, write, first_revisions):
    """A promise to users. Only a raised revision may change one."""
    write("costs.csv", "1,2\n3,5\n")
    assert spec().run == "a35ce6c0bf74f4fa972d"
    assert spec("problem=basis_pursuit", "problem.n=40", "policy=enlarged", "seed=2").run == "26a479a5442bfbd30aba"
    assert spec("problem.path=costs.csv", "policy=guarded", "read.header=false").run == "6b5bee80513b754db235"


def test_what_leaves_a_run_the_same(spec):
    reference = spec("problem.n=100", "policy.safety=1").run
    assert spec("policy.safety=1.0", "problem.n=1e2", "stop.tol=0.000001", "~stop.max_iter").run == reference
    others = [
        "out=elsewhere",
        "cluster=serial",
        "report=false",
        "run.retries=0",
        "stop.max_seconds=inf",
        "stop.atol=0",
        "~stop.atol",
        "read.header=true",
    ]
    assert spec("problem.n=100", "policy.safety=1", *others).run == reference


def test_what_makes_another_run(plan):
    keys = ["seed=0,1", "problem.n=5,6", "policy=classic,enlarged", "policy.safety=0.5,0.6", "solver.theta=0,1"]
    keys += ["stop.tol=1e-3,1e-4", "trace.snapshots=0,2", "kernel=true,false", "threads=1,2"]
    specs = plan(*keys).specs
    assert len({spec.run for spec in specs}) == len({spec.lineage for spec in specs}) == 2**9
    assert len({spec.instance for spec in specs}) == 4


def test_a_file_counts_by_its_content(spec, write):
    write("a.csv", "1,2\n3,5\n")
    write("elsewhere/b.csv", "1,2\n3,5\n")
    first = spec("problem.path=a.csv")
    assert spec("problem.path=elsewhere/b.csv", "problem.n=77").run == first.run
    write("a.csv", "1,2\n3,6\n")
    edited = spec("problem.path=a.csv")
    assert edited.run != first.run and edited.lineage != first.lineage and edited.instance != first.instance


def test_a_revision_supersedes(spec, monkeypatch):
    before = spec()
    monkeypatch.setattr(Classic, "revision", Classic.revision + 1)
    after = spec()
    assert after.run != before.run
    assert (after.lineage, after.instance) == (before.lineage, before.instance)


def test_a_key_added_later_changes_nothing_at_its_default():
    assert canonical({"a": 2, "new": 1.0}, {"a": 1, "new": 1}) == canonical({"a": 2.0}, {"a": 1})
    assert canonical({"a": True}, {"a": 1}) != canonical({"a": 1}, {"a": 1})
    assert canonical({"a": -0.0}, {}) == canonical({"a": 0}, {})


def test_a_run_carries_the_versions_of_its_code(plan, write):
    write("conf/policy/mine.yaml", "_target_: mine.Mine")
    source = "from saddlebench.solvers.policies import Classic\nclass Mine(Classic):\n    pass\n"
    found = []
    for text in (source, source + "# edited\n"):
        write("conf/mine.py", text)
        found += [spec.versions for spec in plan("--config-dir", "conf", "policy=mine", "solver=pdhg,halpern").specs]
    first, own_rule, second, _ = found
    assert re.fullmatch(r"r[\d+]+", first["solver"]) and re.fullmatch(r"r[\d+]+\.\d+-[0-9a-f]{8}", first["policy"])
    assert first["policy"] != second["policy"] and first["problem"] == second["problem"]
    assert own_rule["policy"] == "builtin"


def test_revising_a_base_makes_every_subclass_stale(plan, write, monkeypatch):
    write("conf/problem/mine.yaml", "_target_: mine.Mine")
    write("conf/mine.py", "from saddlebench.solvers.problems import Ridge\nclass Mine(Ridge):\n    revision = 7\n")
    monkeypatch.setattr(Ridge, "revision", 5)
    before = plan("--config-dir", "conf", "problem=mine,ridge").specs
    monkeypatch.setattr(Problem, "revision", Problem.revision + 1)
    after = plan("--config-dir", "conf", "problem=mine,ridge").specs
    assert [(old.run == new.run, old.lineage == new.lineage) for old, new in zip(before, after, strict=True)] == [
        (False, True)
    ] * 2
