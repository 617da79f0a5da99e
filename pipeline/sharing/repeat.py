"""`saddlebench repeat`: do every run of a study again, from its stored config, and compare the two."""

import argparse
import shlex
import sys
import tempfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ...solvers import Problem
from ..closing import conclude, location_of, require_lasting, require_place_for_report, stored_study
from ..execution import execute
from ..measures import error_revision
from ..memory import memory_limit
from ..messages import label, notice, printable
from ..planning import report_keys
from ..planning.catalog import PRIMARY, Catalog
from ..planning.checks.components import Components
from ..planning.checks.limits import Limits
from ..planning.checks.runs import Checker, Run
from ..planning.credentials import public_argument
from ..planning.expansion import SETTINGS, TUNING, Expansion
from ..planning.hydra.session import config_loader
from ..planning.plan import sources_of
from ..planning.sources import Sources, working_folder
from ..planning.values import execution_settings, flag, resolved_settings
from ..spec import Execution, InputError, Tally
from ..tuning.record import choices
from .origin import UNRECORDED, Origin, StoredRow, write_files

_DIFFERENCES_SHOWN = 10


def repeat(out: str, storage_options: Mapping[str, Any], words: Sequence[str], flags: argparse.Namespace) -> int:
    """Repeat the study in `out`. Return the exit status, which is 1 also when a run comes out differently."""
    origin = Origin(out, storage_options)
    data = [word.partition("=")[2] for word in words if word.startswith("data=")]
    settings, report, max_runs = _settings(origin, [word for word in words if not word.startswith("data=")], flags)
    if report:
        require_place_for_report(settings)
    files = origin.data_files(data[-1] if data else None)
    origin.require_data(files, "Give the folder that holds it: data=FOLDER.")
    groups = _by_source(origin)

    with tempfile.TemporaryDirectory(prefix="saddlebench-") as scratch:
        planner = _Planner(origin, files, settings, Path(scratch), flags.config_dirs)
        plans = [planner.plan(folder, rows) for folder, rows in groups.items()]
        again = {name: run for runs, _ in plans for name, run in runs.items()}
        limits = Limits(max_runs, settings)
        limits.check_count([[list(again.values())]])
        limits.check_memory(again.values())
        record = _record(origin, again, shlex.join(["saddlebench", "repeat", *map(public_argument, [out, *words])]))
        record["command"] = origin.location.redact(location_of(settings).redact(record["command"]))
        print(f"Results go to {location_of(settings)}.", file=sys.stderr)
        tally = Tally(0, 0, 0, 0)
        for (folder, rows), (runs, sources) in zip(groups.items(), plans, strict=True):
            if len(plans) > 1:
                # A later group may have imported another version of the same module.
                runs, sources = planner.plan(folder, rows)
            specs = list({run.name: run.spec() for run in runs.values()}.values())
            tally += execute(specs, settings, sweep_record=record | sources.as_record(), files=sources.files)
            if tally.stopped_by:
                break
    conclude(tally, settings, [run.name for run in again.values()], report, record["report"])
    if settings.dry_run or tally.stopped_by:
        return tally.exit_status
    return 0 if _agree(origin, again, settings) and not tally.failed else 1


def _by_source(origin: Origin) -> dict[str, list[StoredRow]]:
    """Group the runs by their folder of source. Each group starts a cluster, so built-in runs join the first."""
    folders = [origin.folder_of(row.versions) for row in origin.rows]
    first = next(filter(None, folders), UNRECORDED)
    groups: dict[str, list[StoredRow]] = defaultdict(list)
    for row, folder in zip(origin.rows, folders, strict=True):
        groups[folder or (first if row.is_builtin else UNRECORDED)].append(row)
    return groups


def _settings(origin: Origin, words: list[str], flags: argparse.Namespace) -> tuple[Execution, bool, int]:
    """Return the execution settings that the command's words give, whether to write a report, and max_runs."""
    for word in words:
        key = word.partition("=")[0].lstrip("+")
        if key.partition(".")[0] not in SETTINGS or key in TUNING or key.startswith("report."):
            raise InputError(f"repeat does the runs as they were, so it takes no {key}, but keys such as out.")
    with config_loader(flags.config_dirs) as loader:
        catalog = Catalog(loader, flags.config_name or PRIMARY, flags.hydra_overrides)
        expansion = Expansion(catalog, words, lambda config, _: config)
        general = resolved_settings(expansion.first(), SETTINGS)
    inside = origin.location.name("repeated") if origin.location.is_local else "results/repeated"
    settings = execution_settings(general, inside, {})
    require_lasting(settings)
    places = [origin.location, location_of(settings)]
    if len({Path(str(place)).expanduser().resolve() if place.is_local else str(place) for place in places}) == 1:
        raise InputError(f"out: {origin.location} already holds these runs. Choose another place to repeat them in.")
    return settings, flag("report", general.get("report", True)), expansion.max_runs


@dataclass
class _Planner:
    """Turns stored runs into new ones. `files` maps digests to data files, and the source is copied to `scratch`."""

    origin: Origin
    files: Mapping[str, str | None]
    settings: Execution
    scratch: Path
    config_dirs: Sequence[str]

    def plan(self, folder: str, rows: Sequence[StoredRow]) -> tuple[dict[str, Run], Sources]:
        """Return the new run for each stored run whose source is in `folder`, and the source that they use."""
        root = self.scratch / folder.replace("/", "-") / "conf"
        root.mkdir(parents=True, exist_ok=True)
        stored = self.origin.sources(folder)
        write_files(root, stored.content)
        with config_loader([root, *self.config_dirs]) as loader:
            checker = Checker(Components(Catalog(loader)))
            configs = {row.run: self._config(row) for row in rows}
            try:
                runs = {name: next(checker.runs_of(config)) for name, config in configs.items()}
            except InputError as error:
                hint = "" if stored.content else " For a class whose source the study lacks, add --config-dir FOLDER."
                raise InputError(f"{error}{hint}") from error
            checker.problems.check(memory_limit(self.settings.cluster), asks_about_seeds=False)
            used = sources_of(list(runs.values()), self.settings)
        return runs, replace(used, content={**stored.content, **used.content})

    def _config(self, row: StoredRow) -> dict[str, Any]:
        config = self.origin.config(row)
        if row.digest:
            config["problem"]["path"] = self.files[row.digest]
        return config


def _record(origin: Origin, again: Mapping[str, Run], command: str) -> dict[str, Any]:
    """Return the record of the new sweep. It keeps the values that tuning chose, which are not chosen again."""

    def renamed(runs: list[str]) -> list[str]:
        return [again[run].name for run in runs if run in again]

    tuning = [
        replace(each, trials=renamed(each.trials), judged=renamed(each.judged), error_revision=Problem.revision)
        for each in choices(origin.study)
    ]
    return {
        "command": command,
        "folder": working_folder(),
        **{key: origin.last(key) for key in ("study", "description", "paper")},
        "report": report_keys.merged(origin.records[-1].get("report") if origin.records else None),
        "tuning": [choice.as_record() for choice in tuning],
    }


def _agree(origin: Origin, again: Mapping[str, Run], settings: Execution) -> bool:
    """Print how the new runs compare with the stored ones, and return whether they agree."""
    study = stored_study(settings)
    outcomes = zip(study["status"].values.tolist(), study["iterations"].values.tolist(), strict=True)
    found = dict(zip(study["run"].values.tolist(), outcomes, strict=True))
    same, timed, differing = 0, 0, []
    for position, row in enumerate(origin.rows):
        status, iterations = found.get(again[row.run].name, ("missing", 0))
        if (status, iterations) == (row.status, row.iterations):
            same += 1
        elif "time_limit" in (status, row.status):
            timed += 1
        else:
            differing.append((position, f"{row.status} at {row.iterations:,}, and now {status} at {iterations:,}"))
    print(f"\n{same:,} of {len(origin.rows):,} runs have the same status and iteration count as before.")
    if timed:
        print(f"{timed:,} met a time limit, and so depend on the machine.")
    for position, change in differing[:_DIFFERENCES_SHOWN]:
        print(f"  {printable(label(origin.study.isel(run=position)))}: {change}")
    if len(differing) > _DIFFERENCES_SHOWN:
        print(f"  and {len(differing) - _DIFFERENCES_SHOWN:,} more")
    if revised := sum(again[origin.rows[position].run].name != origin.rows[position].run for position, _ in differing):
        notice(f"{revised:,} of those that differ were stored by another version of their solver, policy or problem.")
    if other := sum(error_revision(version) != Problem.revision for version in origin.column("problem_version")):
        tuned = " Their tuned values were chosen under the earlier definition." if choices(origin.study) else ""
        notice(
            f"the error was defined differently when {other:,} of these runs were stored, so their counts are not "
            f"expected to agree. Use the new runs in {location_of(settings)}.{tuned}"
        )
    return not differing
