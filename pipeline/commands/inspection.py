"""Answer --help, --cfg and Hydra's other flags that print something and run nothing."""

import argparse
import textwrap
from importlib import import_module

from omegaconf import OmegaConf

from ..planning.catalog import Catalog, open_catalog
from ..planning.credentials import public_argument, public_config
from ..planning.hydra.flags import parser
from ..planning.hydra.session import PRIMARY, config_loader, hydra_command, hydra_errors
from ..spec import InputError
from . import COMMANDS

_HELP = """\
saddlebench compares primal-dual methods and step-size policies.

Usage
  saddlebench study=quickstart               run a study
  saddlebench problem=rof policy=balance     do one run
  saddlebench -m policy=classic,guarded problem.n=100,300 'seed=range(3)' out=results/a
                                             run every combination
{commands}

Choices, as GROUP=NAME
{groups}

Common keys, as KEY=VALUE
  problem.n          size of the built-in instance
  problem.path       your own data: a file, or a glob such as 'data/*.mps'
  seed               the same seed gives every solver the same instance
  stop.tol           tolerance (1e-6); also stop.rule, stop.max_iter, stop.max_seconds
  stop.atol          absolute tolerance on the objective (0), for a problem whose optimum is 0
  out                folder or URL of the results (results/<study or problem>)
  cluster.workers    number of worker processes
  tune               swept keys to tune on tune_seeds: 'policy.ratio=logspace(-4,4,9)' tune=policy.ratio
                     or to search: 'policy.ratio=tag(log,interval(1e-4,1e4))' tune=policy.ratio tune_trials=20
  dry_run=true       print the plan and run nothing
  report=false       leave out the figures and the HTML report
  rerun=true         repeat stored runs; otherwise only missing and failed ones are done
  fail_fast=true     stop at the first failed run

Options of report, export and bundle; in a sweep, as report.KEY=VALUE
  measure=matvecs tol=1e-4 baseline=classic focus=mine only.problem=rof,lp labels.mine=Ours width=3.3 layout=paper

Flags
  COMMAND --help     what one command does, and its options
  --cfg job          print every key for these choices, and run nothing
  --config-dir DIR   add your own studies, solvers, policies and problems
  --hydra-help       Hydra's other flags
  --version

Exit status: 0 when every run has a result, 1 when a run failed, 2 for bad input.\
"""

_REPORT_OPTIONS = """\
Options, as KEY=VALUE. They start from those of the last sweep, or of study=NAME; study=null starts from none.
  measure=matvecs    the cost that ranks: matvecs, iterations or seconds
  tol=1e-4           count the cost until this tolerance, a power of ten, and not until each run ended
  metric=distance    the column of the trace that tol and the curves refer to (each run's stopping rule)
  baseline=classic   the method that speed-ups refer to (the sweep's first)
  focus=mine         the method that the findings describe and the figures stress
  only.KEY=A,B       show only the runs with these values of a config key
  labels.NAME=TEXT   what to print for a method, a problem or a file
  width=3.3          of figures and LaTeX tables, in inches
  layout=medians     the table to export: medians, paper, benchmark, wins or robustness

Options of the benchmark table, which has solved counts and shifted geometric means
  tols=1e-4,1e-8     the tolerances that stand side by side
  shift=10           the shift (10 iterations or matvecs, or 0.01 seconds)
  limit=3600         the cost charged for an unsolved run (the runs' own limit, or else the most that any spent)
  sizes=1000,10000   the values of n at which a new class of sizes begins (the powers of ten)\
"""


def show_help(flags: argparse.Namespace) -> None:
    """Print the help of the command that is named, or else the general help."""
    if name := next((word for word in flags.overrides[:2] if word in COMMANDS), None):
        command, text = COMMANDS[name], import_module(f".{name}", __package__).__doc__ or ""
        print(f"Usage: saddlebench {name} {command.operands}\n\n{text.strip()}")
        if command.takes_report_options:
            print(f"\n{_REPORT_OPTIONS}")
        return
    with open_catalog(flags) as catalog:
        usual = ["study", "solver", "policy", "problem", "cluster"]
        groups = dict.fromkeys([*usual, *(group for group in catalog.groups() if group != "run")])
        lines = [
            textwrap.fill(", ".join(options), 100, initial_indent=f"  {group:8} ", subsequent_indent=" " * 11)
            for group in groups
            if (options := catalog.options(group))
        ]
    usage = [f"  saddlebench {name + ' ' + each.operands:30} {each.summary}" for name, each in COMMANDS.items()]
    print(_HELP.format(commands="\n".join(usage), groups="\n".join(lines)))


def show(flags: argparse.Namespace) -> None:
    config_name = flags.config_name or PRIMARY
    with config_loader(flags.config_dirs) as loader:
        if flags.cfg == "job":
            _show_job(Catalog(loader, config_name, flags.hydra_overrides), flags)
            return

        lines = [_without_credentials(line) for line in flags.overrides] + flags.hydra_overrides
        with hydra_errors():
            if flags.hydra_help:
                hydra_command("hydra_help")(config_name, parser(), argparse.Namespace(overrides=flags.hydra_overrides))
            elif flags.shell_completion:
                hydra_command("shell_completion")(config_name, lines)
            elif flags.cfg:
                hydra_command("show_cfg")(config_name, lines, flags.cfg, flags.package, flags.resolve)
            else:
                hydra_command("show_info")(flags.info, config_name, lines)


def _without_credentials(line: str) -> str:
    public = public_argument(line)
    return public if public == line else "++" + public.lstrip("+~")


def _show_job(catalog: Catalog, flags: argparse.Namespace) -> None:
    """Print the config of the first run. Unlike Hydra's own --cfg job, this accepts a sweep or a study."""
    from ..planning.checks.components import Components
    from ..planning.editing import resolved
    from ..planning.expansion import Expansion

    expansion = Expansion(catalog, flags.overrides, Components(catalog).complete)
    config = expansion.first()
    if expansion.study.name:
        blocks = [[public_argument(line) for line in block] for block in expansion.study.blocks]
        config = {"study": {"description": expansion.study.description, "blocks": blocks}, **config}
    if flags.resolve:
        config |= resolved(config, [key for key in config if key != "study"])
    shown = public_config(config)
    for name in [] if flags.package in (None, "_global_") else flags.package.split("."):
        if not isinstance(shown, dict) or name not in shown:
            raise InputError(f"--package: the config has no key {flags.package}.")
        shown = shown[name]
    if expansion.count > 1:
        print(f"# The first of {expansion.count:,} combinations.")
    print(OmegaConf.to_yaml(shown).rstrip() if isinstance(shown, dict | list) else shown)
