"""Describe every solver, policy, problem and study in one line each, or those of one GROUP.

With the NAME of an entry, print its whole description and its keys with their defaults. Write GROUP=NAME if several
groups have that name. --config-dir DIR adds your own entries.
"""

import argparse
import inspect
import json
import pkgutil
import re
from importlib.resources import files
from typing import Any

from ..messages import suggestion
from ..planning.catalog import COMPONENTS, Catalog, open_catalog
from ..planning.checks.components import Components
from ..planning.credentials import public_argument, public_config
from ..planning.studies import load_study
from ..spec import InputError

_PLURALS = {"solver": "solvers", "policy": "policies", "problem": "problems", "study": "studies"}


def run(flags: argparse.Namespace) -> int:
    singular = {plural: group for group, plural in _PLURALS.items()}
    words = [singular.get(word, word) for word in flags.overrides[1:]] or list(_PLURALS)
    with open_catalog(flags) as catalog:
        components = Components(catalog)
        parts = []
        for word in words:
            if word in _PLURALS:
                parts.append(_group(catalog, components, word))
            else:
                parts += [_entry(catalog, components, *entry) for entry in _entries(catalog, word)]
    print("\n\n".join(parts))
    return 0


def _group(catalog: Catalog, components: Components, group: str) -> str:
    options = catalog.options(group)
    lines = [f"{_PLURALS[group].capitalize()} ({group}=NAME)"]
    for option in options:
        try:
            text = _described(catalog, components, group, option)[0]
        except InputError as error:
            # One broken file must not hide the other choices.
            text = f"Cannot be used: {error}"
        summary = " ".join(text.strip().split("\n\n")[0].split())
        lines.append(f"  {option:{max(map(len, options))}}  {summary}".rstrip())
    return "\n".join(lines)


def _entries(catalog: Catalog, word: str) -> list[tuple[str, str]]:
    """Return the group and the name of each entry that NAME or GROUP=NAME stands for."""
    entries = [
        (group, option) for group in dict.fromkeys([*_PLURALS, *catalog.groups()]) for option in catalog.options(group)
    ]
    found = [(group, option) for group, option in entries if word in (option, f"{group}={option}")]
    if not found:
        names = [*_PLURALS, *("=".join(entry) if "=" in word else entry[1] for entry in entries)]
        hint = suggestion(word, names) or f" The groups are {', '.join(_PLURALS)}."
        raise InputError(f"list: there is no group or entry '{public_argument(word)}'.{hint}")
    return found


def _described(catalog: Catalog, components: Components, group: str, option: str) -> tuple[str, dict[str, Any]]:
    """Return the description of an entry, and its keys with their defaults."""
    if group == "study":
        study = load_study(catalog, option)
        return study.description or "", {f"inputs.{key}": value for key, value in study.inputs.items()}
    if group in COMPONENTS:
        choices = [("", group, option)]
        section = components.complete(catalog.compose(choices), choices).get(group)
        if not isinstance(section, dict):
            raise InputError(f"it leaves no {group} in the config.")
        text = components.located(group, str(section["_target_"]), option).cls.__doc__
    else:
        section = catalog.load(group, option)
        target = str(section.get("_target_")) if isinstance(section, dict) else ""
        text = pkgutil.resolve_name(target).__doc__ if target.startswith("saddlebench.") else ""
    keys = public_config({group: section})[group] if isinstance(section, dict) else {}
    owner = f"{group}.{option}" if group == "metric" else group
    return inspect.cleandoc(text or ""), {
        f"{owner}.{key}": keys[key] for key in keys if key not in ("name", "_target_")
    }


def _entry(catalog: Catalog, components: Components, group: str, option: str) -> str:
    text, keys = _described(catalog, components, group, option)
    comments = _comments(catalog, group, option)
    settings = {key: f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in keys.items()}
    width = max(map(len, settings.values()), default=0)
    lines = [f"  {line:{width}}  {comments.get(key.rpartition('.')[2], '')}".rstrip() for key, line in settings.items()]
    parts = [
        f"trace.metrics=[{option}]" if group == "metric" else f"{group}={option}",
        text,
        "\n".join(["Keys, with their defaults", *lines]) if lines else "It has no keys.",
    ]
    for number, block in enumerate(load_study(catalog, option).blocks if group == "study" else (), 1):
        parts.append("\n  ".join([f"Block {number}", *map(public_argument, block)]))
    return "\n\n".join(filter(None, parts))


def _comments(catalog: Catalog, group: str, option: str) -> dict[str, str]:
    """Return the comment that follows each key in the entry's YAML file."""
    file = catalog.user_file(group, option) or files("saddlebench.conf") / group / f"{option}.yaml"
    text = file.read_bytes().decode(errors="replace") if file.is_file() else ""
    return dict(re.findall(r"^ *(\w+):[^#\n]* # *(.*?)\s*$", text, re.MULTILINE))
