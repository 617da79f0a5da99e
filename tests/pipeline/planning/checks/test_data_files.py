import hashlib

import pytest

from saddlebench.storage import readers

pytestmark = pytest.mark.usefixtures("folder")

COSTS = "1,2\n3,5\n"


@pytest.mark.parametrize(
    "name", ["my costs.csv", "coûts.csv", "a,b.csv", "run[1].csv", "[x]", "a (1).csv", "it's=${x}.csv", "1.50"]
)
def test_a_file_name_needs_no_quoting(plan, write, name):
    file = write(name, COSTS)
    [spec] = plan(f"problem.path={name}").specs
    assert (spec.input_file, spec.config["problem"]["path"]) == (str(file), name)
    assert spec.input_digest == hashlib.sha256(COSTS.encode()).hexdigest()


@pytest.mark.parametrize(
    "pattern",
    ["é [1]/*.csv", "é [1]/[ab].csv", "**/?.csv", "é [1]/a.csv,é [1]/b.csv", "'é [1]/a.csv','é [1]/b.csv'"],
)
def test_several_files(values, write, pattern):
    write("é [1]/a.csv", COSTS)
    write("é [1]/b.csv", "7,2\n3,5\n")
    write("é [1]/notes.txt", "not costs")
    assert values("problem.path", f"problem.path={pattern}") == ["é [1]/a.csv", "é [1]/b.csv"]


def test_a_file_is_read_once_and_its_notice_is_printed_once(plan, write, monkeypatch, capsys):
    write(
        "integer.mps",
        """
        NAME T
        ROWS
         N cost
         L limit
        COLUMNS
            x cost -1 limit 2
        RHS
            rhs limit 1
        BOUNDS
         BV bound x
        ENDATA
        """,
    )
    write("conf/problem/any_lp.yaml", "_target_: any_lp.AnyLP")
    write(
        "conf/any_lp.py",
        """
        from saddlebench.solvers import Problem
        class AnyLP(Problem):
            reads = "lp"
            def __init__(self, mu=1, data=None): ...
        """,
    )
    calls, read = [], readers.read
    monkeypatch.setattr(readers, "read", lambda *given, **options: calls.append(given) or read(*given, **options))
    made = plan("-cd", "conf", "problem=any_lp", "problem.path=integer.mps,./integer.mps", "problem.mu=1,2", "seed=0,1")
    assert len(made.specs) == 4
    assert calls == [("lp", "integer.mps")]
    notice, on_seeds = capsys.readouterr().err.splitlines()
    assert "integer.mps" in notice and "relax" in notice and "seed" in on_seeds


def test_copies_of_a_file_share_their_runs(plan, write, capsys):
    write("a.csv", COSTS)
    write("b.csv", COSTS)
    assert len(plan("problem.path=*.csv").specs) == 1
    assert "b.csv has the same content as a.csv" in capsys.readouterr().err


@pytest.mark.parametrize("delimiter", [";", ",", "|", "\t"])
def test_a_delimiter_needs_no_quoting(values, write, delimiter):
    write("a.csv", COSTS.replace(",", delimiter))
    assert values("read.delimiter", "problem.path=a.csv", f"read.delimiter={delimiter}") == [delimiter]


def test_a_misspelt_file_gets_the_nearest_name(write, refusal):
    write("data/costs.csv", COSTS)
    assert "Did you mean costs.csv?" in refusal("problem.path=data/cost.csv")
