"""What TAB offers. Where it offers nothing, the shell falls back on paths."""

import shlex
from contextlib import redirect_stderr
from dataclasses import fields
from io import StringIO

from ..planning.catalog import PRIMARY, Catalog
from ..planning.checks.components import Components
from ..planning.editing import keys_of, value_at
from ..planning.expansion import Expansion
from ..planning.hydra.flags import FLAGS, parse_arguments
from ..planning.hydra.session import config_loader
from ..report import Options
from ..spec import InputError


def completions(line: str, subcommands: tuple[str, ...]) -> list[str]:
    """For the last word of a command line that is still being typed, and so may be wrong in any way."""
    try:
        words = shlex.split(line + "\0")[1:]
    except ValueError:
        return []
    if not words:
        return []
    word = words.pop().removesuffix("\0")
    try:
        with redirect_stderr(StringIO()):
            found = _candidates(words, word, subcommands)
    except InputError:
        return []
    return sorted({name for name in found if name.startswith(word)})


def _candidates(words: list[str], word: str, subcommands: tuple[str, ...]) -> list[str]:
    if word.startswith("-"):
        return [flag for flag in " ".join(FLAGS).split() if flag.startswith("--")]
    flags = parse_arguments(words)
    first, *operands = flags.overrides or [""]
    if first == "list":
        return ["solver", "policy", "problem", "study"]
    if first in subcommands:
        takes_options = len(operands) >= {"report": 1, "export": 2, "bundle": 2}.get(first, len(operands) + 1)
        names = [option.name for option in fields(Options)] if takes_options else []
        return [name + ("." if name in ("only", "labels") else "=") for name in names]
    with config_loader(flags.config_dirs) as loader:
        catalog = Catalog(loader, flags.config_name or PRIMARY, flags.hydra_overrides)
        prefix = word[: len(word) - len(word.lstrip("+~"))]
        key, equals, values = word.removeprefix(prefix).partition("=")
        if equals:
            start = word.removesuffix(values.rpartition(",")[2])
            return [start + option for option in catalog.options(key)] if catalog.is_group(key) else []
        names = [f"{group}=" for group in catalog.groups()] + ([] if first else list(subcommands))
        for grid in Expansion(catalog, flags.overrides, Components(catalog).complete).grids:
            keys = (name for name in keys_of(grid.base) if name.count(".") == key.count("."))
            names += [name + ("." if isinstance(value_at(grid.base, name), dict) else "=") for name in keys]
    return [prefix + name for name in names if not name.endswith("._target_=")]
