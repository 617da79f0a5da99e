"""The `saddlebench` command: choose what to do, and turn the outcome into an exit status."""

import argparse
import io
import os
import sys
from collections.abc import Sequence

from ..storage import StoreError
from .planning.messages import suggestion
from .spec import InputError

_SUBCOMMANDS = ("list", "status", "report", "export")
_AFTER_SIGNAL = {"SIGINT": 130, "SIGTERM": 143}


def main(arguments: Sequence[str] | None = None) -> int:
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
        return _AFTER_SIGNAL["SIGINT"]
    except BrokenPipeError:
        # The reader, such as `head`, has gone. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _dispatch(arguments: list[str]) -> int:
    if "--version" in arguments:
        from importlib.metadata import version

        print(f"saddlebench {version('saddlebench')}")
        return 0

    from .commands import inspection
    from .planning.arguments import parse_arguments

    flags = parse_arguments(arguments)
    word = flags.overrides[0] if flags.overrides else "="
    if flags.help or not arguments or word == "help":
        inspection.show_help(flags)
    elif word.isalpha():
        _subcommand(word, flags)
    elif flags.cfg or flags.info or flags.hydra_help or flags.shell_completion or flags.resolve:
        inspection.show(flags)
    else:
        from .application import run

        tally = run(arguments).tally
        return _AFTER_SIGNAL.get(tally.stopped_by or "", 1 if tally.failed or tally.stopped_by else 0)
    return 0


def _subcommand(name: str, flags: argparse.Namespace) -> None:
    if name not in _SUBCOMMANDS:
        hint = suggestion(name, _SUBCOMMANDS) or f" To run a study, write study={name}. See saddlebench --help."
        raise InputError(f"'{name}' is neither a subcommand nor key=value.{hint}")
    if name == "list":
        from .commands.listing import show_list

        show_list(flags)
    else:
        from .commands.stored import on_stored_study

        on_stored_study(name, flags.overrides[1:])
