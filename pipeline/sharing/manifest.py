"""What a bundle says about itself: its commands, versions, hardware and data."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

from ..messages import counted, printable
from ..planning.catalog import COMPONENTS
from ..spec import NO_POLICY
from .origin import Origin

_PACKAGE = re.compile(r"\w[\w.-]*==\w[\w.+!-]*")


def manifest(origin: Origin, with_data: bool) -> dict[str, Any]:
    commands = {record.get("command"): record for record in origin.records}
    code = [
        (group, name, version or "not recorded")
        for group in COMPONENTS
        for name, version in dict.fromkeys(zip(origin.column(group), origin.column(f"{group}_version"), strict=True))
        if name not in NO_POLICY
    ]
    machines = Counter(zip(origin.column("host"), origin.column("cpu"), strict=True))
    return {
        "description": origin.last("description"),
        "runs": len(origin.rows),
        "repeat": "saddlebench repeat .",
        "sweeps": [{key: record.get(key) for key in ("command", "time", "versions")} for record in commands.values()],
        "packages": origin.last("versions") or {},
        "code": [dict(zip(("kind", "name", "version"), entry, strict=True)) for entry in code],
        "hardware": [{"host": host, "cpu": cpu, "runs": runs} for (host, cpu), runs in machines.items()],
        "data": [
            {"path": path, "sha256": digest, "included": with_data}
            for digest, path in {row.digest: row.path for row in origin.rows if row.digest}.items()
        ],
    }


def requirements(facts: Mapping[str, Any]) -> str:
    """Return requirements.txt. It omits saddlebench itself, which may not have come from a package index."""
    packages = facts["packages"]
    pins = [f"{name}=={packages[name]}" for name in packages if name not in ("python", "saddlebench")]
    return "".join(f"{pin}\n" for pin in pins if _PACKAGE.fullmatch(pin))


def readme(facts: Mapping[str, Any], has_report: bool) -> str:
    lacks_data = any(not file["included"] for file in facts["data"])
    runs = counted(facts["runs"], "run")
    parts = [
        "# A saddlebench study",
        f"{runs}. {'Open report.html. ' * has_report}`xarray.open_zarr('study.zarr')` has the numbers.",
        _block([facts["description"]] if facts["description"] else []),
        "## Repeat it",
        "Install saddlebench, and for the same libraries `pip install -r requirements.txt`. Then, in this folder:",
        _block([facts["repeat"]]),
        "This does every run again in the folder `repeated`, and compares the iteration counts. "
        "It runs the Python files in `sources`, if there are any, so read them first.",
        "The data files are not included: add `data=FOLDER`, the folder that holds them." * lacks_data,
        "## Commands that made it",
        _block(str(sweep["command"]) for sweep in facts["sweeps"]),
        "## Versions",
        _block(f"{name} {version}" for name, version in facts["packages"].items()),
        _block(f"{entry['kind']}={entry['name']} {entry['version']}" for entry in facts["code"]),
        "## Hardware",
        _block(
            f"{each['cpu'] or 'CPU not recorded'} ({each['host']}): {counted(each['runs'], 'run')}"
            for each in facts["hardware"]
        ),
        "## Data files, by SHA-256" * bool(facts["data"]),
        _block(f"{file['sha256']}  {file['path']}" for file in facts["data"]),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def _block(lines: Iterable[str]) -> str:
    """Return an indented code block, so that a user's text is not read as Markdown."""
    return "\n".join(f"    {printable(line)}" for line in lines)
