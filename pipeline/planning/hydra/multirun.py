"""Start saddlebench's Sweeper plugin, in place of Hydra's own multirun."""

import argparse
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from hydra.utils import instantiate

from ...messages import notice
from ...spec import InputError
from .keys import check_config, check_overrides
from .session import PRIMARY, config_loader, hydra_errors

_OUR_KEYS = re.compile(rb"^(\s*- (override )?/?)?(policy|solver|problem|stop):", re.MULTILINE)
_T = TypeVar("_T")


def multirun(flags: argparse.Namespace, task: Callable[..., _T], client: Any = None, storage_options: Any = None) -> _T:
    """Have the Sweeper plan the sweep of a command line, and return `task(plan)`.

    Hydra's multirun would first apply the overrides to the default choices, and refuse a key of a swept choice.
    """
    config_name = flags.config_name or PRIMARY
    with ExitStack() as planning:

        def launch(plan: Any) -> _T:
            planning.close()  # a calling Hydra application gets its state back before the runs start
            return task(plan)

        loader = planning.enter_context(config_loader(flags.config_dirs))
        _note_unread_primary(flags)
        with hydra_errors():
            check_overrides(flags.hydra_overrides)
            config = loader.load_configuration(config_name, flags.hydra_overrides, RunMode.MULTIRUN)
            if "stop" not in config:
                raise InputError(f"--config-name: {config_name} must begin with `defaults: [config, _self_]`.")
            check_config(config)
            callbacks = [instantiate(callback) for callback in config.hydra.callbacks.values()]
            # Only launchers use the context's callbacks, and the Sweeper has no launcher.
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
    """Warn that a user's config.yaml is never read, unless the file seems to belong to another application."""
    is_asked_for = (flags.config_name or "").partition(".")[0] == PRIMARY
    for folder in flags.config_dirs:
        for file in Path(folder).expanduser().glob("config.y*ml"):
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
