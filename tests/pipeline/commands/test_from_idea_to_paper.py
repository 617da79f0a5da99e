import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import gmean

from saddlebench.pipeline.cli import main
from saddlebench.pipeline.tuning import choices
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

PAGE = Path(__file__).parents[3] / "docs" / "tutorial.md"
SECTIONS = {text.partition("\n")[0]: text for text in PAGE.read_text(encoding="utf-8").split("\n## ")}
SIDE_STEPS = DISTANCE, SEARCH, NETLIB = (
    "Plot the distance to the solution",
    "Search two keys",
    "The standard table on Netlib",
)


def test_the_tutorial(write, capsys, monkeypatch):
    printed = []
    for block in "".join(text for title, text in SECTIONS.items() if title not in SIDE_STEPS).split("```")[1::2]:
        language, _, code = block.partition("\n")
        if code.startswith("# conf/"):
            write(code.splitlines()[0].removeprefix("# "), code)
        elif code.startswith(" "):
            source, head = Path("conf/mine.py"), "def update(self, steps, move):\n"
            source.write_text(source.read_text().replace(head, head + code))
        elif language == "python":
            exec(code, {})
        for program, *words in map(shlex.split, code.splitlines() if language == "sh" else ()):
            if program == "python":
                subprocess.run([sys.executable, *words], check=True)
                shutil.rmtree("conf")
            elif "check" in words:
                with monkeypatch.context() as patch:  # only to save time: no shrinking, and a short confirmation
                    patch.setattr("saddlebench.solvers.checking.search.shrink", lambda case, *_, **__: [case])
                    patch.setattr("saddlebench.solvers.checking.search.LONG", 1200)
                    assert main(words) == 1
                assert "problems.LP(" in capsys.readouterr().out and Path("found/pdhg-mine.png").is_file()
                continue
            else:
                # Two things only save time: no worker processes, and no second report in the bundle.
                quick = {"report": [], "export": [], "bundle": ["report=false"]}.get(words[0], ["cluster=serial"])
                assert main([*words, *quick]) == 0
            printed.append("".join(capsys.readouterr()))

    assert len(printed) == 9
    assert "diverged" in printed[0] and "diverged" not in printed[1]
    assert "3 already stored, 3 to run" in printed[1]
    draft = open_study("draft")
    assert len(set(draft.policy_version.values[draft.policy.values == "mine"])) == 2
    assert "versions are named apart" in Path("draft/report.html").read_text(encoding="utf-8")
    assert [choice.budget for choice in choices(open_study("results"))] == [10] * 6
    for file in ("results/report.html", "table.tex", "robustness.md"):
        assert "Equal moves" in Path(file).read_text(encoding="utf-8").replace("\\\\", " ")
    assert "textbf" in Path("table.tex").read_text(encoding="utf-8")
    assert Path("convergence.pdf").read_bytes().startswith(b"%PDF")
    assert "90 of 90 runs have the same" in printed[-1]


@pytest.fixture
def follow(documented):
    """Write the mended rule, and run the commands of one section with these keys added to its sweep."""
    [mend] = [code for code in documented("tutorial.md")["python"] if code.startswith(" ")]
    source, head = Path("conf/mine.py"), "def update(self, steps, move):\n"
    source.write_text(source.read_text().replace(head, head + mend))

    def follow(title, *smaller):
        commands = SECTIONS[title].split("```")[1].removeprefix("sh\n").replace("\\\n", "")
        sweep, *others = (words[1:] for words in map(shlex.split, commands.splitlines()))
        assert main([*sweep, "cluster=serial", "kernel=false", *smaller]) == 0
        assert all(main(words) == 0 for words in others)

    return follow


def test_the_tutorials_figure_of_the_distance(follow, monkeypatch):
    monkeypatch.setattr("saddlebench.pipeline.report.writing._ENOUGH_FIGURES", 1)  # only to save time
    follow(DISTANCE, "problem.n=8", "seed=0")
    assert Path("distance/figures/ridge-convergence.pdf").is_file()
    assert "All 2 runs reached distance 0.01" in Path("distance/report.html").read_text(encoding="utf-8")


def test_the_tutorials_search(follow):
    pytest.importorskip("optuna")
    follow(SEARCH, "problem.n=6", "seed=0", "stop.tol=1e-2", "stop.max_iter=100", "tune_trials=3")
    keys = ["policy.relative_ratio", "policy.adaptivity"]
    assert [(each.policy, each.budget, list(each.chosen)) for each in choices(open_study("searched"))] == [
        (policy, 3, keys) for policy in ("balance", "mine")
    ]


def test_the_tutorials_table_on_netlib(follow, data_dir):
    Path("netlib").mkdir()
    for name in ("afiro.mps", "sc50b.mps"):
        shutil.copy(data_dir / "netlib" / name, "netlib")
    follow(NETLIB, "stop.max_iter=3000")
    study, rows = open_study("lp"), Path("netlib.md").read_text(encoding="utf-8").replace("*", "").splitlines()
    for policy, row in zip(["primal_weight", "mine"], rows[2:4], strict=True):
        own = study.isel(run=study.policy.values == policy)
        matvecs = np.where(own.status == "converged", own.matvecs, study.matvecs.max())
        name, *_, solved, mean = (cell.strip() for cell in row.strip("|").split("|"))
        assert (name, solved) == (policy, f"{(own.status == 'converged').sum().item()}/2") and solved != "0/2"
        assert float(mean.replace(",", "")) == pytest.approx(gmean(matvecs + 10) - 10, abs=0.5)
