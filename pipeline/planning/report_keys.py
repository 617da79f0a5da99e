"""Parse and merge the options of a report, which come from a command line or from a study's YAML file."""

from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from ..messages import notice
from ..report_options import Options
from ..spec import InputError
from .hydra.overrides import parse

_NAMES = [option.name for option in fields(Options)]


def is_option(key: str) -> bool:
    return key.lstrip("+").partition(".")[0] in _NAMES


def from_words(words: Iterable[str]) -> dict[str, Any]:
    """Parse KEY=VALUE words. Names and labels are taken literally, and other values follow Hydra's grammar."""
    options: dict[str, Any] = {}
    for word in words:
        head, _, text = word.partition("=")
        key = head.lstrip("+")
        is_quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "'\""
        if key == "only.problem.path" or (key.startswith(("labels.", "baseline", "focus")) and text != "null"):
            value: Any = text[1:-1] if is_quoted else text
        else:
            axis = parse(f"{key}={text}")
            if axis.count > 10_000 or (axis.count > 1 and not key.startswith(("only.", "tols", "sizes"))):
                raise InputError(f"{key} takes one value, not {text}.")
            value = axis.first if axis.count == 1 else list(axis.values)
        if options.get(key, value) != value:
            notice(f"{key} is given more than once, and only the last counts.")
        options[key] = value
    return options


def merged(*layers: Mapping[str, Any] | None) -> dict[str, Any]:
    """Check and merge sets of options into one flat dict. A later set takes precedence, and null resets a key."""
    result: dict[str, Any] = {}
    for layer in layers:
        checked = vars(Options.of({key: value for key, value in (layer or {}).items() if not _resets(key, value)}))
        for key, value in (layer or {}).items():
            if _resets(key, value):
                result = {name: kept for name, kept in result.items() if key not in (name, name.partition(".")[0])}
        for name, value in checked.items():
            if isinstance(value, Mapping):
                result |= {f"{name}.{key}": item for key, item in value.items()}
            elif value is not None:
                result[name] = value
    return result


def _resets(key: Any, value: Any) -> bool:
    """Return whether this entry resets an option. `only.KEY=null` does not: it selects the runs that lack KEY."""
    return value is None and is_option(str(key)) and not str(key).startswith("only.")
