"""Run a sweep from start to end: plan it, execute it, and show its results."""

import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ..storage import StoreError
from .closing import conclude, location_of, require_lasting, require_place_for_report, stored_study
from .planning.credentials import public_argument
from .planning.hydra.flags import parse_arguments
from .planning.hydra.multirun import multirun
from .planning.hydra.overrides import quoted
from .planning.sources import working_folder
from .spec import Execution, InputError, RunSpec, Tally

if TYPE_CHECKING:
    import xarray as xr

    from .planning.plan import Plan

_Result = tuple[Tally, Execution, "xr.Dataset | None"]


def sweep(
    overrides: str | Sequence[str] = (),
    *,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
    config_dir: str | os.PathLike[str] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Run a sweep, as the command `saddlebench OVERRIDES` does.

    Parameters
    ----------
    overrides : str or sequence of str
        The command's arguments. A single string is split as a shell would split it.
    out : path or URL, optional
        Where the results are stored. The default is `results/<study or problem>`.
    client : distributed.Client, optional
        A Dask client to run on, in place of the `cluster` config. It stays open.
    config_dir : path, optional
        A folder with your own studies, solvers, policies and problems.
    storage_options : mapping, optional
        Passed to fsspec when `out` is a URL.

    Returns
    -------
    xarray.Dataset
        The whole study in `out`. A run that fails raises nothing, and has the status `failed`.

    Raises
    ------
    InputError
        For bad input, before anything runs.

    Examples
    --------
    >>> study = sweep("problem=rof policy=classic,balance", out="results/rof")
    """
    arguments = shlex.split(overrides) if isinstance(overrides, str) else [str(line) for line in overrides]
    if out is not None:
        folder = os.fspath(out)
        is_plain = shlex.quote(folder) == folder and folder != "null"
        arguments.append("out=" + (folder if is_plain else quoted(folder.replace("${", r"\${"))))
    if config_dir is not None:
        arguments += ["--config-dir", os.fspath(config_dir)]
    tally, settings, study = run(arguments, client, storage_options)
    if tally.stopped_by == "SIGINT":
        raise KeyboardInterrupt
    if tally.exit_status > 128:
        raise SystemExit(tally.exit_status)
    if tally.stopped_by == "cluster":
        raise ConnectionError("The cluster was lost. Finished runs are stored; call sweep again to do the rest.")
    with suppress(StoreError):
        return stored_study(settings) if study is None else study
    import xarray as xr

    return xr.Dataset(coords={"run": []})


def run(
    arguments: Sequence[str], client: Any = None, storage_options: Any = None, *, ends_process: bool = False
) -> _Result:
    """Run the sweep of a command line. Return its counts, its settings, and the study if the sweep has finished."""
    command = shlex.join(["saddlebench", *map(public_argument, arguments)])
    flags = parse_arguments(arguments)
    if flags.help or flags.version or flags.shows_something:
        raise InputError("sweep takes no flag that only shows something. Use the command, or dry_run=true.")
    return multirun(flags, lambda plan: _execute(plan, command, client, ends_process), client, storage_options)


def _execute(plan: "Plan", command: str, client: Any, ends_process: bool) -> _Result:
    from .execution import execute

    settings = plan.settings
    if ends_process:
        require_lasting(settings)
    location = location_of(settings)
    if plan.report:
        require_place_for_report(settings)
    record = {
        "command": location.redact(command),
        "folder": working_folder(),
        "study": plan.study.name,
        "description": plan.study.description,
        "paper": plan.study.paper,
        "report": plan.report_options,
        **plan.sources.as_record(),
    }

    def stage(specs: Sequence[RunSpec], more: Mapping[str, Any]) -> Tally:
        return execute(specs, settings, sweep_record={**record, **more}, client=client, files=plan.sources.files)

    if plan.out_is_default:
        print(f"Results go to {location}; out=FOLDER chooses another place.", file=sys.stderr)
    if plan.tuning:
        from .tuning.stages import tune

        tally, specs = tune(plan.tuning, stage, lambda: stored_study(settings), plan.report_options, settings.dry_run)
    else:
        tally, specs = stage(plan.specs, {}), plan.specs
    return tally, settings, conclude(tally, settings, [spec.run for spec in specs], plan.report, plan.report_options)
