"""The `saddlebench` command: choose what to do, and turn the outcome into an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from ..storage import StoreError
from .collector import collect_seldom
from .messages import suggestion
from .spec import InputError
from .streams import outlive_reader

_SUBCOMMANDS = ("list", "status", "report", "export", "bundle", "repeat")


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        collect_seldom()
    outlive_reader()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file name that the terminal's encoding lacks must not end a sweep.
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return status
    except (InputError, StoreError) as error:
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            raise
        print(f"Error: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 130


def _dispatch(arguments: list[str]) -> int:
    if "--version" in arguments:
        from importlib.metadata import version

        print(f"saddlebench {version('saddlebench')}")
        return 0

    from .commands import inspection
    from .planning.hydra.flags import parse_arguments, shows_something

    flags = parse_arguments(arguments)
    word = flags.overrides[0] if flags.overrides else "="
    if flags.help or not arguments or word == "help":
        inspection.show_help(flags)
    elif flags.shell_completion and word.startswith("query="):
        from .commands.completion import completions

        print("\n".join(completions(os.environ.get("COMP_LINE", ""), _SUBCOMMANDS)))
    elif word.isalpha():
        return _subcommand(word, flags)
    elif shows_something(flags):
        inspection.show(flags)
    else:
        from .application import run

        return run(arguments, ends_process=True).tally.exit_status
    return 0


def _subcommand(name: str, flags: argparse.Namespace) -> int:
    from .planning.hydra.flags import shows_something

    if name not in _SUBCOMMANDS:
        hint = suggestion(name, _SUBCOMMANDS) or f" To run a study, write study={name}. See saddlebench --help."
        raise InputError(f"'{name}' is neither a subcommand nor key=value.{hint}")
    for_hydra = [line for line in flags.hydra_overrides if not line.startswith("hydra.searchpath=")]
    if shows_something(flags) or for_hydra:
        raise InputError(f"Hydra's flags and keys go with a sweep, and not with `saddlebench {name}`.")
    if name == "list":
        from .commands.listing import show_list

        show_list(flags)
        return 0
    from .commands.stored import on_stored_study

    return on_stored_study(name, flags)
