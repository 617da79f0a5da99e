"""Evaluate metrics on the stored solutions and snapshots of a study, and write a row for each point.

Name them as in a sweep, with 'trace.metrics=[distance,mine]', metric.NAME.KEY=VALUE and trace.reference.KEY=VALUE.
--config-dir DIR finds your metrics and problems, and data=FOLDER finds data files that have moved. No run is repeated.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...solvers import Measured, ParameterError, Problem, Unsuitable
from ...solvers.run.metering import as_number
from ...storage import open_run
from ...storage.studies.stored_run import StoredRun
from ..execution.worker.instances import Instances
from ..execution.worker.metrics import built_metrics, reference_parts
from ..messages import counted, notice
from ..planning.catalog import Catalog, open_catalog
from ..planning.checks.components import Components
from ..planning.checks.runs import Checker
from ..planning.editing import edited
from ..planning.hydra.overrides import parse
from ..sharing.origin import Origin
from ..spec import InputError, RunSpec
from ..user_files import read_reference
from .stored import StudyArguments, reads_study

_FIRST_COLUMNS = "run,point,iteration,"
_KEYS = ("trace.metrics", "trace.reference.path", "trace.reference.tol", "trace.reference.max_iter")


@reads_study
def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags)
    file, folder = Path(given.operands[1]).expanduser(), given.take("data")
    _check_destination(file)
    origin = Origin(given.out, given.storage_options)
    files = origin.data_files(folder)
    origin.require_data(files, "Give the folder that holds it: data=FOLDER.")
    rows: list[dict[str, Any]] = []
    notices: dict[str, None] = {}
    instances = Instances()
    with open_catalog(flags) as catalog:
        checker, fixed = Checker(Components(catalog)), _with_metrics(catalog, given.unused)
        for instance, row in sorted(zip(origin.column("instance"), origin.rows, strict=True), key=lambda pair: pair[0]):
            stored = open_run(given.out, row.run, given.storage_options)
            if stored.x is None and stored.snapshots is None:
                continue
            config = fixed | {key: stored.config[key] for key in ("problem", "seed", "read") if key in stored.config}
            config = edited(config, "", "problem.path", files[row.digest]) if row.digest else config
            spec = next(checker.distinct([config])).spec()
            if spec.instance != instance:
                notices[f"the code of problem={spec.config['problem']['name']} has changed since its runs."] = None
            for found in _evaluated(origin, spec, stored, instances, notices):
                rows.append({"run": row.run, **found})
    if not rows:
        raise InputError(f"{origin.location} holds no solution and no snapshot.")
    for text in notices:
        notice(text)
    keys = pd.DataFrame({name: origin.column(name) for name in ("run", "status", *origin.study.config_columns)})
    table = keys[["run"]].merge(pd.DataFrame(rows)).merge(keys, on="run", suffixes=("", "_of_run"))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        table.to_csv(file, index=False)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from error
    print(f"Wrote {file}: {counted(len(table), 'point')} of {counted(table['run'].nunique(), 'run')}.")
    return 0


def _check_destination(file: Path) -> None:
    if file.suffix.lower() != ".csv":
        raise InputError(f"evaluate writes a .csv file, and {file} is not named like one.")
    if file.is_file():
        with file.open(errors="replace") as lines:
            if not lines.readline().startswith(_FIRST_COLUMNS):
                raise InputError(f"{file} exists, and evaluate did not write it. Choose another name.")


def _with_metrics(catalog: Catalog, words: list[str]) -> dict[str, Any]:
    """Return the default config with the user's keys. Only the problem of a stored run is built, not its solver."""
    config = catalog.compose([])
    for axis in map(parse, words):
        if axis.key not in _KEYS and not axis.key.startswith("metric."):
            raise InputError(
                f"evaluate takes no {axis.key}, but trace.metrics, trace.reference.KEY and metric.NAME.KEY."
            )
        if axis.count > 1 and axis.key != "trace.metrics":
            raise InputError(f"{axis.key} takes one value here.")
        config = edited(config, "", axis.key, list(axis.values) if axis.count > 1 else axis.first)
    if not config["trace"]["metrics"]:
        raise InputError("Name the metrics to evaluate, as in 'trace.metrics=[distance]'.")
    return config


def _evaluated(
    origin: Origin, spec: RunSpec, stored: StoredRun, instances: Instances, notices: dict[str, None]
) -> Iterator[dict[str, Any]]:
    if averaged := [name for name, section in spec.config["metric"].items() if section["average"]]:
        raise InputError(f"{averaged[0]} needs every iterate, and those are not stored. Trace it in a sweep.")
    given = spec.reference_file
    reference = read_reference(given) if given else reference_parts(origin.location, spec, lambda: instances.get(spec))
    try:
        metrics, lacking = built_metrics(spec, problem := instances.get(spec), reference)
        notices |= {f"{lacking}.": None} if lacking else {}
        for place, point in _points(problem, stored):
            yield place | {name: as_number(name, metric(problem, point())) for name, metric in metrics.items()}
    except (Unsuitable, ParameterError) as error:
        raise InputError(f"Run {stored.run}: {error}.") from error


def _points(problem: Problem, stored: StoredRun) -> Iterator[tuple[dict[str, Any], Any]]:
    """Yield the place of each stored point, and a function that returns a copy of it. A snapshot's y is NaN."""

    def point(x: np.ndarray, y: np.ndarray, measure: Any) -> Any:
        scalars: dict[str, Any] = {name: float(measure[name]) for name in ("objective", "error")}
        return lambda: Measured(
            x=x.copy(), y=y.copy(), _values=problem._values(x.copy()), _duals=problem._duals(x, y.copy()), **scalars
        )

    # A problem may keep something else than x as its snapshot, such as the labels of a segmentation.
    if stored.snapshots is not None and type(problem).snapshot is Problem.snapshot:
        unknown = np.full(np.shape(problem.dual(problem.y0)), math.nan)
        for iteration, x in zip(stored.snapshots["iteration"].values.tolist(), stored.snapshots.values, strict=True):
            row = stored.trace.sel(iteration=iteration)
            yield {"point": "snapshot", "iteration": iteration}, point(x, unknown, row)
    if stored.x is not None and stored.y is not None:
        place = {"point": "solution", "iteration": int(stored.trace["iteration"][-1])}
        yield place, point(stored.x, stored.y, stored.final)
