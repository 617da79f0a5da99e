import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

from saddlebench.pipeline.cli import main
from saddlebench.pipeline.planning.checks import importing
from saddlebench.pipeline.planning.hydra.flags import parse_arguments
from saddlebench.pipeline.planning.hydra.multirun import multirun


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Each test is a user in an empty folder, whose modules the next test does not see."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    for name in importing._imported:
        sys.modules.pop(name, None)
    importing._imported.clear()


@pytest.fixture
def write(folder):
    def write(name, text, encoding="utf-8"):
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(textwrap.dedent(text).lstrip("\n").encode(encoding))
        return path

    return write


@pytest.fixture
def plan():
    """The Plan that the Sweeper makes of these arguments."""
    return lambda *arguments, **options: multirun(parse_arguments(arguments), lambda plan: plan, **options)


@pytest.fixture
def values(plan):
    """One key's value in each planned run."""

    def values(key, *arguments):
        found = [spec.config for spec in plan(*arguments).specs]
        for name in key.split("."):
            found = [node.get(name) for node in found]
        return found

    return values


@pytest.fixture
def refusal(capsys, folder):
    """The message with which the command refuses these arguments, having written nothing."""

    def refusal(*arguments):
        before = set(folder.rglob("*"))
        capsys.readouterr()
        assert main(arguments) == 2
        printed = capsys.readouterr()
        assert printed.out == ""
        assert printed.err.count("Error: ") >= 1 and "Traceback" not in printed.err
        assert {path for path in folder.rglob("*") if "__pycache__" not in path.parts} <= before
        return printed.err

    return refusal


@pytest.fixture
def executable():
    return shutil.which("saddlebench", path=Path(sys.executable).parent) or "saddlebench"


@pytest.fixture
def command(executable):
    """The installed command, in a process of its own."""
    return lambda *arguments: subprocess.run([executable, *arguments], capture_output=True, text=True, timeout=300)


@pytest.fixture
def documented(write):
    """Write the files that a page of the manual shows, and return its blocks of code by language."""

    def documented(page):
        blocks = {}
        for block in (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8").split("```")[1::2]:
            language, _, code = block.partition("\n")
            if code.startswith("# conf/"):
                write(code.splitlines()[0].removeprefix("# "), code)
            else:
                blocks.setdefault(language, []).append(code)
        return blocks

    return documented
