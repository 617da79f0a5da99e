"""TAB completion. When it offers nothing, the shell completes file paths instead."""

import shlex
from contextlib import redirect_stderr, suppress
from dataclasses import fields
from io import StringIO

from ..planning.catalog import open_catalog
from ..planning.checks.components import Components
from ..planning.editing import keys_of, value_at
from ..planning.expansion import Expansion
from ..planning.hydra.flags import FLAGS, parse_arguments
from ..report import Options
from . import COMMANDS


def completions(line: str) -> list[str]:
    """Return the completions of the last word of a command line, which is unfinished and may be invalid."""
    with suppress(ValueError), redirect_stderr(StringIO()):
        _, *words, word = shlex.split(line + "\0")  # the NUL keeps an empty last word
        word = word.removesuffix("\0")
        return sorted({name for name in _candidates(words, word) if name.startswith(word)})
    return []


def _candidates(words: list[str], word: str) -> list[str]:
    if word.startswith("-"):
        return [flag for flag in " ".join(FLAGS).split() if flag.startswith("--")]
    flags = parse_arguments(words)
    first, *operands = flags.overrides or [""]
    if first == "list":
        return ["solver", "policy", "problem", "study"]
    if command := COMMANDS.get(first):
        takes_options = command.takes_report_options and len(operands) >= len(command.operands.split())
        names = [option.name for option in fields(Options)] if takes_options else []
        return [name + ("." if name in ("only", "labels") else "=") for name in names]
    with open_catalog(flags) as catalog:
        prefix = word[: len(word) - len(word.lstrip("+~"))]
        key, equals, values = word.removeprefix(prefix).partition("=")
        if equals:
            start = word.removesuffix(values.rpartition(",")[2])
            return [start + option for option in catalog.options(key)] if catalog.is_group(key) else []
        names = [f"{group}=" for group in catalog.groups()] + ([] if first else list(COMMANDS))
        for grid in Expansion(catalog, flags.overrides, Components(catalog).complete).grids:
            keys = (name for name in keys_of(grid.base) if name.count(".") == key.count("."))
            names += [name + ("." if isinstance(value_at(grid.base, name), dict) else "=") for name in keys]
    return [prefix + name for name in names if not name.endswith("._target_=")]
