"""Load a study: a YAML file with blocks of overrides, each of which is a cross product."""

import posixpath
from dataclasses import dataclass, field
from typing import Any

from ..messages import suggestion
from ..spec import InputError, as_input_error
from . import report_keys
from .catalog import Catalog, Config
from .editing import edited

_KEYS = {"description": str, "blocks": list, "paper": list, "inputs": dict, "report": dict}
_EXAMPLE = "\n  - - problem=assignment\n    - policy=classic,guarded"


@dataclass(frozen=True)
class Study:
    """A loaded study. The default stands for a plain sweep: one empty block, which the command line fills."""

    name: str | None = None
    source: str = ""
    """How messages refer to the study."""
    description: str | None = None
    blocks: list[list[str]] = field(default_factory=lambda: [[]])
    paper: list[Any] | None = None
    inputs: dict[str, Any] = field(default_factory=dict)
    report: dict[str, Any] = field(default_factory=dict)


def load_study(catalog: Catalog, name: str) -> Study:
    source = _source(catalog, name)
    content, choices = _inherited(catalog, name, ())
    if not content.get("blocks"):
        raise InputError(f"{source}: a study needs at least one block of overrides, such as{_EXAMPLE}")
    _check_paper(source, content.get("paper") or [])
    with as_input_error(InputError, f"{source}, report: "):
        report = report_keys.merged(content.get("report"))
    return Study(
        name=name,
        source=source,
        description=None if content.get("description") is None else str(content["description"]).strip(),
        blocks=[[*choices, *_lines(f"{source}, block {n}", block)] for n, block in enumerate(content["blocks"], 1)],
        paper=content.get("paper"),
        inputs=content.get("inputs") or {},
        report=report,
    )


def _source(catalog: Catalog, name: str) -> str:
    return str(catalog.user_file("study", name) or f"study {name}")


def _read(catalog: Catalog, name: str) -> tuple[Config, list[Any]]:
    """Return the checked content of one study file, and separately its `defaults` list."""
    content, source = catalog.load("study", name), _source(catalog, name)
    content = {"blocks": content} if isinstance(content, list) else dict(content)
    defaults = content.pop("defaults", None) or []
    if not isinstance(defaults, list):
        raise InputError(f"{source}: defaults must be a list, such as [base, _self_].")
    for key, value in content.items():
        if key not in _KEYS:
            raise InputError(f"{source}: unknown key '{key}'.{suggestion(str(key), _KEYS, listing='A study has')}")
        if key != "description" and not isinstance(value, _KEYS[key] | None):
            raise InputError(f"{source}: {key} must be {'a list' if _KEYS[key] is list else 'lines of `key: value`'}.")
    return content, defaults


def _inherited(catalog: Catalog, name: str, derived: tuple[str, ...]) -> tuple[Config, list[str]]:
    """Return a study merged with its `defaults`, as Hydra merges configs, and the overrides that those choose."""
    own, defaults = _read(catalog, name)
    if name in derived:
        raise InputError(f"{_source(catalog, name)} includes itself, through its `defaults` list.")
    merged: Config = {"study": {}}
    choices: list[str] = []
    for entry in defaults if "_self_" in defaults else [*defaults, "_self_"]:
        if isinstance(entry, dict):
            choices += [_choice(catalog, str(group), option) for group, option in entry.items()]
            continue
        content = own
        if entry != "_self_":
            base = str(entry).partition("@")[0]
            base = base.removeprefix("/study/") if base.startswith("/") else posixpath.join(name, "..", base)
            content, more = _inherited(catalog, posixpath.normpath(base), (*derived, name))
            choices += more
        merged = edited(merged, "", "study", content)
    return merged["study"], choices


def _choice(catalog: Catalog, group: str, option: Any) -> str:
    """Convert an entry of a `defaults` list, such as `override /problem: rof`, to an override."""
    group = group.split()[-1].lstrip("/")
    return f"{'' if group in catalog.chosen(()) else '+'}{group}={'null' if option is None else option}"


def _lines(where: str, block: Any) -> list[str]:
    if not isinstance(block, list):
        raise InputError(f"{where}: a block is a list of overrides, such as{_EXAMPLE}")
    lines: list[str] = []
    for item in block:
        if isinstance(item, dict | list) or item is None:
            raise InputError(f"{where}: each line of a block is key=value, with no colon, such as{_EXAMPLE}")
        text = str(item).strip()
        # In a block written as [a=1,2, b=3], YAML has split the values at their commas.
        if lines and "=" not in text and not text.startswith("~"):
            lines[-1] += f",{text}"
        else:
            lines.append(text)
    return lines


def _check_paper(source: str, tables: list[Any]) -> None:
    """Check the `paper` tables now, because the report reads them only after the sweep has run."""
    for table in tables:
        if not isinstance(table, dict) or "source" not in table or not isinstance(table.get("rows"), list):
            raise InputError(f"{source}: each entry of `paper` needs a `source` and a list of `rows`.")
        for number, row in enumerate(table["rows"], 1):
            if not isinstance(row, dict) or not isinstance(row.get("where"), dict):
                raise InputError(f"{source}: row {number} of {table['source']} needs `where: {{column: value}}`.")
