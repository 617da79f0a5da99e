"""Hydra's command line, with errors that are messages."""

import argparse
from collections.abc import Sequence
from typing import NoReturn

from hydra._internal.utils import get_args_parser

from ..spec import InputError
from .credentials import public_argument
from .messages import suggestion


def parse_arguments(arguments: Sequence[str]) -> argparse.Namespace:
    """Hydra's flags, with `config_dirs` for its folders and `overrides` split from `hydra_overrides`."""
    parser = get_args_parser()
    parser.error = _refuse  # type: ignore[method-assign]
    parser.allow_abbrev = False
    # Hydra keeps only the last --config-dir; we search them all.
    folders = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    folders.error = _refuse  # type: ignore[method-assign]
    folders.add_argument("--config-dir", "--config-path", action="append", default=[])
    long_flags = {"-cd": "--config-dir", "-cp": "--config-path"}
    found, rest = folders.parse_known_args([long_flags.get(argument, argument) for argument in arguments])
    flags, unknown = parser.parse_known_intermixed_args(rest)
    if unknown:
        raise InputError(_unknown_flag(unknown[0].partition("=")[0], list(parser._option_string_actions)))
    if flags.experimental_rerun is not None:
        raise InputError("--experimental-rerun is not supported, as it unpickles a file. Run the command again.")
    flags.config_dirs = found.config_dir
    flags.hydra_overrides = [line for line in flags.overrides if _is_for_hydra(line)]
    flags.overrides = [line for line in flags.overrides if not _is_for_hydra(line)]
    for line in flags.hydra_overrides:
        if line.lstrip("+").startswith(("hydra/launcher=", "hydra/sweeper=")):
            raise InputError(f"{line}: saddlebench plans and launches its runs itself. Choose where with cluster=.")
    return flags


def _is_for_hydra(line: str) -> bool:
    return line.lstrip("+~").startswith(("hydra.", "hydra/"))


def _unknown_flag(flag: str, valid: list[str]) -> str:
    key = flag.lstrip("-").replace("-", "_")
    if key in ("dry_run", "rerun", "fail_fast"):
        return f"Unknown flag {flag}. Did you mean {key}=true?"
    if key in ("out", "study", "solver", "policy", "problem", "seed", "cluster"):
        return f"Unknown flag {flag}. Did you mean {key}=VALUE?"
    return f"Unknown flag {flag}.{suggestion(flag, valid) or ' See saddlebench --help.'}"


def _refuse(message: str) -> NoReturn:
    raise InputError(" ".join(map(public_argument, message.split())))
