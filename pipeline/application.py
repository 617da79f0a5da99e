"""The Hydra application: plan a sweep, carry it out, and show what it found."""

import argparse
import os
import re
import shlex
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate

from .closing import Outcome, conclude, location_of, require_lasting, require_place_for_report, stored_study
from .messages import notice
from .planning.catalog import PRIMARY
from .planning.credentials import public_argument
from .planning.hydra import keys as hydra_keys
from .planning.hydra.flags import parse_arguments, shows_something
from .planning.hydra.overrides import quoted
from .planning.hydra.session import config_loader, hydra_errors
from .planning.sources import working_folder
from .spec import InputError, RunSpec, Tally

if TYPE_CHECKING:
    import xarray as xr

    from .planning.plan import Plan

_OUR_KEYS = re.compile(rb"^(\s*- (override )?/?)?(policy|solver|problem|stop):", re.MULTILINE)
_T = TypeVar("_T")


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
    if outcome.tally.exit_status > 128:
        raise SystemExit(outcome.tally.exit_status)
    if outcome.tally.stopped_by == "cluster":
        raise ConnectionError("The cluster was lost. Finished runs are stored; call sweep again to do the rest.")
    return outcome.open_study()


def run(
    arguments: Sequence[str],
    client: Any = None,
    storage_options: Mapping[str, Any] | None = None,
    *,
    ends_process: bool = False,
) -> Outcome:
    command = shlex.join(["saddlebench", *map(public_argument, arguments)])
    flags = parse_arguments(arguments)
    if flags.help or flags.version or shows_something(flags):
        raise InputError("sweep takes no flag that only shows something. Use the command, or dry_run=true.")

    def task(plan: "Plan") -> Outcome:
        if ends_process:
            require_lasting(plan.settings)
        return _carry_out(plan, command, client)

    return multirun(flags, task, client, storage_options)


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
        _note_unread_primary(flags)
        with hydra_errors():
            hydra_keys.check_overrides(flags.hydra_overrides)
            config = loader.load_configuration(config_name, flags.hydra_overrides, RunMode.MULTIRUN)
            if "stop" not in config:
                raise InputError(f"--config-name: {config_name} must begin with `defaults: [config, _self_]`.")
            hydra_keys.check_config(config)
            callbacks = [instantiate(callback) for callback in config.hydra.callbacks.values()]
            # Hydra's list of callbacks is for launchers, and the Sweeper has none.
            context = HydraContext(config_loader=loader, callbacks=None)  # type: ignore[arg-type]
            sweeper: Any = Plugins.instance().instantiate_sweeper(
                hydra_context=context, task_function=launch, config=config
            )
        if callbacks:
            notice("of a Hydra callback, only on_multirun_start and on_multirun_end are called.")
        sweeper.client, sweeper.storage_options = client, storage_options
        _notify(callbacks, "on_multirun_start", config=config, config_name=config_name)
        result = sweeper.sweep(flags.overrides)
    _notify(callbacks[::-1], "on_multirun_end", config=config, config_name=config_name)
    return result


def _note_unread_primary(flags: argparse.Namespace) -> None:
    """A config.yaml beside the user's groups may be another application's, so only one that seems ours is named."""
    for folder in flags.config_dirs:
        for file in Path(folder).expanduser().glob("config.y*ml"):
            is_asked_for = (flags.config_name or "").partition(".")[0] == PRIMARY
            if is_asked_for or (file.is_file() and _OUR_KEYS.search(file.read_bytes())):
                notice(
                    f"{file} is never read. Name it NAME.yaml, begin it with `defaults: [config, _self_]`, "
                    "and pass --config-name NAME."
                )


def _notify(callbacks: Sequence[Any], event: str, **arguments: Any) -> None:
    for callback in callbacks:
        try:
            getattr(callback, event)(**arguments)
        except Exception as error:
            notice(f"the callback {type(callback).__name__}.{event} raised {error!r}.")


def _carry_out(plan: "Plan", command: str, client: Any) -> Outcome:
    from .execution import execute

    settings = plan.settings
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
    return conclude(tally, settings, [spec.run for spec in specs], plan.report, plan.report_options)
