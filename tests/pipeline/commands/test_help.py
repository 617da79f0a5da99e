from dataclasses import fields

import pytest

from saddlebench.pipeline.cli import main
from saddlebench.pipeline.commands import COMMANDS
from saddlebench.pipeline.report import Options

pytestmark = pytest.mark.usefixtures("folder")


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_its_own_help(name, capsys):
    assert main([name, "--help"]) == 0
    usage, _, text = capsys.readouterr().out.partition("\n\n")
    assert usage.startswith(f"Usage: saddlebench {name} ") and text.strip()
    assert all(f"\n  {option.name}" in text for option in fields(Options)) == COMMANDS[name].takes_report_options


def test_list_shows_an_entry_with_its_keys(capsys, write, refusal):
    write("conf/mine.py", "from saddlebench.solvers.policies import Classic\nclass Mine(Classic): 'My rule.'")
    write("conf/policy/mine.yaml", "_target_: mine.Mine\nsafety: 0.5  # of the longest step")
    assert main(["list", "mine", "balance", "study=quickstart", "-cd", "conf"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    for words in ("policy=mine My rule.", "policy.safety=0.5 of the longest step", "policy.ratio=null", "Block 1"):
        assert words in printed
    assert "policy.decay=" in printed.partition("policy=balance")[2]
    assert main(["list", "distance"]) == 0 and "metric.distance.relative=true" in capsys.readouterr().out
    assert "Did you mean balance?" in refusal("list", "balanse")
