"""A study: blocks of overrides in a YAML file, each block a cross product."""

from dataclasses import dataclass, field
from typing import Any

from ..spec import InputError
from .catalog import Catalog
from .messages import suggestion

_KEYS = {"description": str, "blocks": list, "paper": list, "inputs": dict}
_EXAMPLE = "\n  - - problem=assignment\n    - policy=classic,guarded"


@dataclass(frozen=True)
class Study:
    """The default is a plain sweep: one empty block, for the command line to fill."""

    name: str | None = None
    source: str = ""
    """How messages refer to the study."""
    description: str | None = None
    blocks: list[list[str]] = field(default_factory=lambda: [[]])
    paper: list[Any] | None = None
    inputs: dict[str, Any] = field(default_factory=dict)


def load_study(catalog: Catalog, name: str) -> Study:
    content = catalog.load("study", name)
    source = str(catalog.user_file("study", name) or f"study {name}")
    if isinstance(content, list):
        content = {"blocks": content}
    for key, value in content.items():
        if key not in _KEYS:
            raise InputError(f"{source}: unknown key '{key}'.{suggestion(str(key), _KEYS, listing='A study has')}")
        if key != "description" and not isinstance(value, _KEYS[key] | None):
            raise InputError(f"{source}: {key} must be {'a list' if _KEYS[key] is list else 'lines of `name: file`'}.")
    if not content.get("blocks"):
        raise InputError(f"{source}: a study needs at least one block of overrides, such as{_EXAMPLE}")
    _check_paper(source, content.get("paper") or [])
    return Study(
        name=name,
        source=source,
        description=None if content.get("description") is None else str(content["description"]).strip(),
        blocks=[_lines(f"{source}, block {number}", block) for number, block in enumerate(content["blocks"], 1)],
        paper=content.get("paper"),
        inputs=content.get("inputs") or {},
    )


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
    """The report reads these only after the sweep has run, which is too late to complain."""
    for table in tables:
        if not isinstance(table, dict) or "source" not in table or not isinstance(table.get("rows"), list):
            raise InputError(f"{source}: each entry of `paper` needs a `source` and a list of `rows`.")
        for number, row in enumerate(table["rows"], 1):
            if not isinstance(row, dict) or not isinstance(row.get("where"), dict):
                raise InputError(f"{source}: row {number} of {table['source']} needs `where: {{column: value}}`.")
