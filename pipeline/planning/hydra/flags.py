"""Parse Hydra's command-line flags. A mistake raises InputError, where Hydra's parser would exit."""

import argparse
from collections.abc import Sequence
from typing import Any, NoReturn

from ...messages import suggestion
from ...spec import InputError
from ..credentials import public_argument
from .keys import FOLDERS
from .overrides import quoted

_TOPICS = ["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"]
_SWITCH = {"action": "store_true"}
FLAGS: dict[str, dict[str, Any]] = {
    "--help -h": {**_SWITCH, "help": "saddlebench's help"},
    "--hydra-help": {**_SWITCH, "help": "This help"},
    "--version": {**_SWITCH, "help": "Show saddlebench's version"},
    "--cfg -c": {"choices": ["job", "hydra", "all"], "help": "Show the config, and run nothing [job|hydra|all]"},
    "--resolve": {**_SWITCH, "help": "With --cfg, fill in interpolations"},
    "--package -p": {"help": "With --cfg, show only this key"},
    "--run -r": {**_SWITCH, "help": "Accepted, and not needed"},
    "--multirun -m": {**_SWITCH, "help": "Accepted, and not needed"},
    "--shell-completion -sc": {**_SWITCH, "help": 'TAB completion: eval "$(saddlebench -sc install=bash)"'},
    "--config-dir -cd --config-path -cp": {
        "dest": "config_dirs",
        "action": "append",
        "default": [],
        "help": "Add a folder of your own configs; may be repeated",
    },
    "--config-name -cn": {"help": "A primary config of your own, which begins with `defaults: [config, _self_]`"},
    "--info -i": {"nargs": "?", "const": "all", "choices": _TOPICS, "help": f"Hydra's view [{'|'.join(_TOPICS)}]"},
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(" ".join(map(public_argument, message.split())))


def parser() -> argparse.ArgumentParser:
    result = _Parser(add_help=False, allow_abbrev=False)
    result.add_argument("overrides", nargs="*", help="KEY=VALUE, or KEY=A,B to sweep")
    for names, options in FLAGS.items():
        result.add_argument(*names.split(), **options)
    return result


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """Return the flags. Overrides of Hydra's own keys are in `hydra_overrides`, and all other words in `overrides`."""
    flags, unknown = parser().parse_known_intermixed_args(arguments)
    if unknown:
        raise InputError(_unknown_flag(unknown[0].partition("=")[0]))
    if (flags.resolve or flags.package) and not flags.cfg:
        raise InputError(f"{'--resolve' if flags.resolve else '--package'} goes with --cfg.")
    flags.hydra_overrides = [_with_folder_quoted(line) for line in flags.overrides if _is_for_hydra(line)]
    flags.overrides = [line for line in flags.overrides if not _is_for_hydra(line)]
    flags.shows_something = bool(flags.cfg or flags.info or flags.hydra_help or flags.shell_completion)
    return flags


def _is_for_hydra(line: str) -> bool:
    return line.lstrip("+~").startswith(("hydra.", "hydra/")) and ("=" in line or line.startswith("~"))


def _with_folder_quoted(line: str) -> str:
    """Quote the value of hydra.sweep.dir or hydra.run.dir, so that like `out` it needs only the shell's quotes."""
    key, _, folder = line.partition("=")
    is_bare = key.lstrip("+") in FOLDERS and folder != "null" and not folder.startswith(("'", '"'))
    return f"{key}={quoted(folder)}" if is_bare else line


def _unknown_flag(flag: str) -> str:
    key = flag.lstrip("-").replace("-", "_")
    if key == "experimental_rerun":
        return f"{flag} is not supported, as it unpickles a file. Run the command again."
    if key in ("dry_run", "rerun", "fail_fast"):
        return f"Unknown flag {flag}. Did you mean {key}=true?"
    if key in ("out", "study", "solver", "policy", "problem", "seed", "cluster", "tune", "measure", "tol", "baseline"):
        return f"Unknown flag {flag}. Did you mean {key}=VALUE?"
    return f"Unknown flag {flag}.{suggestion(flag, ' '.join(FLAGS).split()) or ' See saddlebench --help.'}"
