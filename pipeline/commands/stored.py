"""Parse the arguments of the subcommands that work on a stored study."""

import argparse
import json
import re
import shlex
from typing import Any

from ... import storage
from ..messages import notice, printable
from ..planning import report_keys
from ..planning.catalog import open_catalog
from ..planning.editing import edited
from ..planning.hydra.overrides import parse
from ..planning.studies import load_study
from ..planning.values import flag, resolved_settings
from ..spec import InputError, as_input_error
from . import COMMANDS

_KEY_VALUE = re.compile(r"\+{0,2}[A-Za-z_]\w*(\.[^=]*)?=")

reads_study = as_input_error(storage.StoreError)
"""Decorates a command that executes no run. For such a command, a study that cannot be read is bad input."""


class StudyArguments:
    """The operands and KEY=VALUE options of a subcommand. OUT may be written out=OUT, unless `out_is_option`."""

    def __init__(self, flags: argparse.Namespace, out_is_option: bool = False) -> None:
        self._flags = flags
        self.operands, self.all_options = _split(flags.overrides[0], flags.overrides[1:], out_is_option)
        self.out = self.operands[0]
        self.storage_options = storage_options_of([word for word in self.all_options if is_for_storage(word)])
        self.unused = [word for word in self.all_options if not is_for_storage(word)]

    def take(self, key: str) -> str | None:
        """Remove KEY=VALUE from the unused options, and return its value."""
        found = [word for word in self.unused if word.startswith(f"{key}=")]
        if len(set(found)) > 1:
            raise InputError(f"{key} is given more than once.")
        self.unused = [word for word in self.unused if word not in found]
        return found[0].partition("=")[2] if found else None

    def switch(self, key: str, default: bool) -> bool:
        text = self.take(key)
        return default if text is None else flag(key, {"true": True, "false": False}.get(text.lower(), text))

    def report_options(self) -> dict[str, Any]:
        """Return the unused options as report options, on top of those of `study=NAME` or else of the last sweep."""
        study = self.take("study")
        typed = report_keys.from_words(word.removeprefix("report.") for word in self.unused)
        report_keys.merged(typed)  # so that a bad option is reported before a bad OUT
        if study == "null":
            earlier = {}
        elif study is not None:
            with open_catalog(self._flags) as catalog:
                earlier = load_study(catalog, study).report
        else:
            attributes = storage.open_study(self.out, storage_options=self.storage_options).attrs
            records = json.loads(attributes.get("sweeps", "[]"))
            earlier = report_keys.merged(records[-1].get("report") if records else None)
            if kept := [f"{key}={_as_text(value)}" for key, value in earlier.items() if key not in typed]:
                notice(f"as in the last sweep, {printable(shlex.join(kept))}. study=null leaves these out.")
        return report_keys.merged(earlier, typed)


def _split(name: str, words: list[str], out_is_option: bool) -> tuple[list[str], list[str]]:
    """Separate operands from options. An unknown KEY=VALUE fills a missing operand, as a folder may be named lr=0.1."""
    operands = COMMANDS[name].operands
    wanted = len(operands.split())
    places = [i for i, w in enumerate(words) if not _KEY_VALUE.match(w) or (w.startswith("out=") and not out_is_option)]
    unknown = [i for i, word in enumerate(words) if i not in places and not is_known_option(word)]
    places = sorted(places + unknown[: max(wanted - len(places), 0)])
    if len(places) != wanted:
        options = " [KEY=VALUE ...]" * (name != "status")
        raise InputError(f"Usage: saddlebench {name} {operands}{options}, where OUT is the `out` of a sweep.")
    places.sort(key=lambda i: not words[i].startswith("out="))
    return [words[i].removeprefix("out=") for i in places], [word for i, word in enumerate(words) if i not in places]


def is_known_option(word: str) -> bool:
    key = word.partition("=")[0]
    return is_for_storage(word) or report_keys.is_option(key) or key in ("study", "data", "report", "out")


def is_for_storage(word: str) -> bool:
    return word.lstrip("+").startswith(("storage_options.", "storage_options="))


def storage_options_of(words: list[str]) -> dict[str, Any]:
    config: dict[str, Any] = {"storage_options": {}}
    for axis in map(parse, words):
        if axis.count > 1:
            raise InputError(f"{axis.key} takes one value. Put text with commas in quotes.")
        config = edited(config, axis.prefix, axis.key, axis.first)
    return resolved_settings(config, ["storage_options"])["storage_options"]


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
