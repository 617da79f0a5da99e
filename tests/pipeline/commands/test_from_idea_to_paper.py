import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from saddlebench.pipeline.cli import main
from saddlebench.pipeline.tuning import choices
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

PAGE = Path(__file__).parents[3] / "docs" / "tutorial.md"


def test_the_tutorial(write, capsys):
    printed = []
    for block in PAGE.read_text(encoding="utf-8").split("```")[1::2]:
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
