"""Make the plan of a sweep: all its runs and settings, checked before anything starts."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..memory import memory_limit
from ..messages import notice
from ..spec import Execution, InputError, RunSpec
from . import report_keys
from .catalog import Catalog, Config
from .checks.components import Components
from .checks.limits import Limits
from .checks.no_effect import note_keys_without_effect, note_seeds_without_effect, note_shared_references
from .checks.runs import Checker, Run
from .credentials import known_secrets
from .editing import value_at
from .expansion import SETTINGS, Expansion
from .hydra import keys as hydra_keys
from .hydra.user_configs import UserConfigs
from .sources import Sources, collect
from .studies import Study
from .tuning_design import Design, Request
from .values import execution_settings, flag, resolved_settings


@dataclass(frozen=True)
class Plan:
    specs: list[RunSpec]
    """The runs to do. With tuning these are only the trials, since the later runs depend on their results."""
    settings: Execution
    report: bool
    study: Study
    out_is_default: bool
    report_options: dict[str, Any]
    tuning: Design | None
    sources: Sources


def make_plan(
    catalog: Catalog, overrides: Sequence[str], client: Any = None, storage_options: Mapping[str, Any] | None = None
) -> Plan:
    components = Components(catalog)
    expansion = Expansion(catalog, overrides, components.complete)
    out = _unresolved_out(catalog, expansion)
    general = resolved_settings(expansion.of_job(expansion.first() | {"out": out}, expansion.grids[0]), SETTINGS)
    problems = {str(grid.base.get("problem", {}).get("name")) for grid in expansion.grids}
    default_out = f"results/{expansion.study.name or (problems.pop() if len(problems) == 1 else 'sweep')}"
    settings = execution_settings(general, default_out, storage_options or {})
    given = general.get("report", True)
    options = report_keys.merged(given if isinstance(given, dict) else None, expansion.report_options)
    report = isinstance(given, dict) or flag("report", given)
    request = Request.of(general, [axis for grid in expansion.grids for axis in grid.axes])

    checker, limits = Checker(components), Limits(expansion.max_runs, settings)
    runs = limits.listed(checker.distinct(expansion.configs()))
    trials = limits.listed(checker.distinct(request.trial_configs(expansion.configs(), runs))) if request else []
    if not request:
        limits.check_count([[runs]])
    has_seeds = bool(request) or len({run.config["seed"] for run in runs}) > 1
    checker.problems.check(memory_limit(settings.cluster, client), has_seeds)
    tuning = Design(request, runs, trials, checker) if request else None
    if tuning:
        limits.check_count(tuning.alternatives())
    limits.check_memory(tuning.runs_at_stake() if tuning else runs)
    note_keys_without_effect(expansion, runs, settings, str(out))
    note_seeds_without_effect(runs)
    note_shared_references(runs)

    specs = [run.spec() for run in (tuning.trials if tuning else runs)]
    sources = sources_of(runs, settings)
    return Plan(specs, settings, report, expansion.study, out is None, options, tuning, sources)


def sources_of(runs: Sequence[Run], settings: Execution) -> Sources:
    modules = {file for run in runs for file in run.user_files}
    versions = {version for run in runs if run.user_files for version in run.versions.values()}
    return collect(UserConfigs.loaded, modules, versions, known_secrets(settings.out, settings.storage_options))


def _unresolved_out(catalog: Catalog, expansion: Expansion) -> Any:
    """Return `out` before its interpolations are filled in. hydra.sweep.dir or hydra.run.dir may supply it."""
    key, out = "out", expansion.grids[0].first().get("out")
    config = catalog.with_hydra(expansion.grids[0].choices)
    if folder := hydra_keys.output_folder(config, catalog.hydra_overrides, expansion.count > 1):
        is_typed = any(line.lstrip("+").startswith(folder[0]) for line in catalog.hydra_overrides)
        if out is None or (is_typed and not any(axis.key == "out" for axis in expansion.given)):
            key, out = folder
        elif is_typed and folder[1] != out:
            notice(f"{folder[0]} has no effect, as out names the folder of the results.")
    _require_one_folder(key, str(out), expansion)
    return out


def _require_one_folder(key: str, out: str, expansion: Expansion) -> None:
    grids = expansion.grids
    for name in re.findall(r"\$\{([\w.]+)\}", out):
        is_swept = any(f"{name}.".startswith(f"{axis.key}.") for grid in grids for axis in grid.axes if axis.count > 1)
        if is_swept or len({repr(value_at(grid.first(), name)) for grid in grids}) > 1:
            raise InputError(f"{key} refers to {name}, which is swept, but all runs of a command go to one study.")
    if hydra_keys.mentions_job(out):
        written: Config = {"out": out}
        if len({expansion.of_job(written, grid, n)["out"] for grid in grids for n in range(expansion.count)[:2]}) > 1:
            raise InputError(f"{key} differs from run to run, but all runs of a command go to one study.")
