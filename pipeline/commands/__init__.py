"""The subcommands. Each is a line in `COMMANDS` and a module of the same name with a function `run(flags) -> int`.

The module's docstring is the command's --help.
"""

import argparse
from importlib import import_module
from typing import NamedTuple

from ..messages import suggestion
from ..spec import InputError


class Command(NamedTuple):
    operands: str
    summary: str
    takes_report_options: bool = False


COMMANDS = {
    "list": Command("[GROUP | NAME]", "describe the choices below, or one with its keys"),
    "check": Command("policy=NAME", "search for faults; also solver=NAME or problem=NAME"),
    "status": Command("OUT", "count the stored runs, and show failures"),
    "report": Command("OUT", "write OUT/report.html again", takes_report_options=True),
    "export": Command("OUT FILE", "runs as .csv, or a table as .tex or .md", takes_report_options=True),
    "merge": Command("A B ... out=C", "copy the runs of several studies into one"),
    "evaluate": Command("OUT FILE.csv", "trace.metrics=[NAME] at the stored solutions and snapshots"),
    "bundle": Command("OUT FILE.zip", "pack the study with your configs and source", takes_report_options=True),
    "repeat": Command("OUT", "do a study's runs again, and compare them"),
}


def run_command(name: str, flags: argparse.Namespace) -> int:
    """Run a subcommand and return its exit status. Its operands are `flags.overrides[1:]`."""
    if name not in COMMANDS:
        hint = suggestion(name, COMMANDS) or f" To run a study, write study={name}. See saddlebench --help."
        raise InputError(f"'{name}' is neither a subcommand nor key=value.{hint}")
    if flags.shows_something or any(not line.startswith("hydra.searchpath=") for line in flags.hydra_overrides):
        raise InputError(f"Hydra's flags and keys go with a sweep, and not with `saddlebench {name}`.")
    return import_module(f".{name}", __package__).run(flags)
