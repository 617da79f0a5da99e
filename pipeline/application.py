"""The Hydra application: plan a sweep, carry it out, and show what it found."""

import argparse
import os
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode

from ..storage import StoreError
from ..storage.location import Location, locate
from .planning.arguments import parse_arguments
from .planning.catalog import PRIMARY
from .planning.credentials import public_argument
from .planning.hydra_setup import config_loader, hydra_errors
from .planning.overrides import quoted
from .spec import InputError, Tally

if TYPE_CHECKING:
    import xarray as xr

    from .planning.plan import Plan

_T = TypeVar("_T")


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    open_study: Callable[[], "xr.Dataset"]


def sweep(
    overrides: str | Sequence[str] = (),
    *,
    out: str | os.PathLike[str] | None = None,
    client: Any = None,
    config_dir: str | os.PathLike[str] | None = None,
    storage_options: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """Do what the command `saddlebench OVERRIDES` does, and return the whole study in `out`.

    `client` is a Dask Client of yours to run on, in place of `cluster`; it stays open. Bad input raises InputError
    before anything runs. A run that fails raises nothing: it has the status `failed` in the study.
    """
    arguments = shlex.split(overrides) if isinstance(overrides, str) else [str(line) for line in overrides]
    if out is not None:
        folder = os.fspath(out)
        is_plain = shlex.quote(folder) == folder and folder != "null"
        arguments.append("out=" + (folder if is_plain else quoted(folder.replace("${", r"\${"))))
    if config_dir is not None:
        arguments += ["--config-dir", os.fspath(config_dir)]
    outcome = run(arguments, client, storage_options)
    if outcome.tally.stopped_by == "SIGINT":
        raise KeyboardInterrupt
    if outcome.tally.stopped_by == "SIGTERM":
        raise SystemExit(143)
    if outcome.tally.stopped_by == "cluster":
        raise ConnectionError("The cluster was lost. Finished runs are stored; call sweep again to do the rest.")
    return outcome.open_study()


def run(arguments: Sequence[str], client: Any = None, storage_options: Mapping[str, Any] | None = None) -> Outcome:
    command = shlex.join(["saddlebench", *map(public_argument, arguments)])
    return multirun(parse_arguments(arguments), lambda plan: _carry_out(plan, command, client), client, storage_options)


def multirun(
    flags: argparse.Namespace,
    task: Callable[["Plan"], _T],
    client: Any = None,
    storage_options: Mapping[str, Any] | None = None,
) -> _T:
    """Hydra's multirun, except that only the Sweeper sees the overrides.

    Hydra would first apply them to the default choices, and refuse a key that only a swept choice has.
    """
    config_name = flags.config_name or PRIMARY
    with ExitStack() as planning:

        def launch(plan: "Plan") -> _T:
            planning.close()  # a caller's own Hydra gets its state back before the long part
            return task(plan)

        loader = planning.enter_context(config_loader(flags.config_dirs))
        with hydra_errors():
            config = loader.load_configuration(config_name, flags.hydra_overrides, RunMode.MULTIRUN)
            if "saddlebench" not in config.hydra.sweeper._target_:
                raise InputError(f"--config-name: {config_name} must begin with `defaults: [config, _self_]`.")
            if config.hydra.sweeper.get("params"):
                raise InputError("hydra.sweeper.params is not supported. List the overrides in a study instead.")
            context = HydraContext(config_loader=loader, callbacks=Callbacks(config))
            sweeper: Any = Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=launch, config=config
            )
        sweeper.client, sweeper.storage_options = client, storage_options
        context.callbacks.on_multirun_start(config=config, config_name=config_name)
        result = sweeper.sweep(flags.overrides)
    context.callbacks.on_multirun_end(config=config, config_name=config_name)
    return result


def _carry_out(plan: "Plan", command: str, client: Any) -> Outcome:
    from .execution import execute

    settings = plan.settings
    try:
        location = locate(settings.out, settings.storage_options)
    except StoreError as error:
        raise InputError(f"out: {error}") from None
    record = {
        "command": location.redact(command),
        "study": plan.study.name,
        "description": plan.study.description,
        "paper": plan.study.paper,
    }
    if plan.out_is_default:
        print(f"Results go to {location}; out=FOLDER chooses another place.", file=sys.stderr)
    tally = execute(plan.specs, settings, sweep_record=record, client=client)
    if settings.dry_run:
        return Outcome(tally, lambda: _stored_or_empty(plan))
    if tally.stopped_by in ("SIGINT", "SIGTERM", "cluster"):
        print(f"Finished runs are stored in {location}. Run the same command again to do the rest.", file=sys.stderr)
        return Outcome(tally, lambda: _stored_or_empty(plan))
    try:
        study = _show_results(plan, location)
    except InputError as error:
        # Bad input promises that nothing ran, which is no longer so.
        raise StoreError(f"The runs are stored in {location}, but could not be reported. {error}") from error
    return Outcome(tally, lambda: study)


def _show_results(plan: "Plan", location: Location) -> "xr.Dataset":
    from ..storage import open_study
    from .report import summarize

    settings = plan.settings
    study = open_study(settings.out, storage_options=settings.storage_options)
    summarize(study, [spec.run for spec in plan.specs])
    print(f"Study:  {location.name('study.zarr')}", flush=True)
    if plan.report:
        from .report import write_report

        for number, path in enumerate(write_report(settings.out, settings.storage_options)):
            print(f"{'Report:' if number == 0 else '':7} {path}")
    return study


def _stored_or_empty(plan: "Plan") -> "xr.Dataset":
    import xarray as xr

    from ..storage import open_study

    try:
        return open_study(plan.settings.out, storage_options=plan.settings.storage_options)
    except StoreError:
        return xr.Dataset(coords={"run": []})
