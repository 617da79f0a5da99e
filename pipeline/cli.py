"""The `saddlebench` command: choose what to do, and turn the result into an exit status."""

import io
import os
import sys
from collections.abc import Sequence

from ..storage import StoreError
from .commands import run_command
from .process import defer_garbage_collection, ignore_broken_pipes
from .spec import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:
        defer_garbage_collection()
    ignore_broken_pipes()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A file name that the terminal cannot encode must not end a sweep.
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
    from .planning.hydra.flags import parse_arguments

    flags = parse_arguments(arguments)
    word = flags.overrides[0] if flags.overrides else "="
    if flags.help or not arguments or word == "help":
        inspection.show_help(flags)
    elif flags.shell_completion and word.startswith("query="):
        from .commands.completion import completions

        print("\n".join(completions(os.environ.get("COMP_LINE", ""))))
    elif word.isalpha():
        return run_command(word, flags)
    elif flags.shows_something:
        inspection.show(flags)
    else:
        from .application import run

        return run(arguments, ends_process=True)[0].exit_status
    return 0
