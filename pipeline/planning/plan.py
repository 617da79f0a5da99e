"""Everything that a command will do, checked before any of it starts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..spec import Execution, InputError, RunSpec
from .catalog import Catalog, Config
from .components import Components
from .editing import resolved, value_at
from .expansion import SETTINGS, Expansion
from .memory import memory_limit
from .messages import notice
from .runs import RUN_SECTIONS, checked_runs
from .settings import execution_settings, flag
from .studies import Study


@dataclass(frozen=True)
class Plan:
    specs: list[RunSpec]
    settings: Execution
    report: bool
    study: Study
    out_is_default: bool


def make_plan(
    catalog: Catalog, overrides: Sequence[str], client: Any = None, storage_options: Mapping[str, Any] | None = None
) -> Plan:
    components = Components(catalog)
    expansion = Expansion(catalog, overrides, components.complete)
    first = expansion.grids[0].first()
    _note_idle_keys(first)
    _require_one_out(expansion, first)
    general = resolved(first, SETTINGS)
    problems = {str(grid.base.get("problem", {}).get("name")) for grid in expansion.grids}
    default_out = f"results/{expansion.study.name or (problems.pop() if len(problems) == 1 else 'sweep')}"
    settings = execution_settings(general, default_out, storage_options or {})
    report = flag("report", general.get("report", True))
    specs = checked_runs(expansion.configs(), components, memory_limit(settings.cluster, client))
    return Plan(specs, settings, report, expansion.study, general.get("out") is None)


def _require_one_out(expansion: Expansion, first: Config) -> None:
    for key in re.findall(r"\$\{([\w.]+)\}", str(first.get("out"))):
        is_swept = any(axis.key == key and axis.count > 1 for grid in expansion.grids for axis in grid.axes)
        if is_swept or len({repr(value_at(grid.first(), key)) for grid in expansion.grids}) > 1:
            raise InputError(f"out refers to {key}, which is swept, but all runs of a command go to one study.")


def _note_idle_keys(config: Config) -> None:
    """A key added with + is of use only as a variable for ${...}."""
    for key in config:
        if key not in (*RUN_SECTIONS, *SETTINGS, "inputs") and f"${{{key}" not in repr(config):
            notice(f"{key} is not a key of saddlebench and nothing refers to it, so it has no effect.")
