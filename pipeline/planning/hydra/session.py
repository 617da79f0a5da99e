"""Start Hydra without disturbing, or being disturbed by, a Hydra application that calls us."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import initialize_config_module, version
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import ConfigSearchPath, SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime
from hydra.errors import HydraException
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf.errors import OmegaConfBaseException

from ...spec import InputError
from ..credentials import public_argument
from .user_configs import UserConfigs

_singletons = threading.RLock()
_folders: list[Path] = []
"""Filled only while we start Hydra: the plugin stays registered, and must add nothing for another application."""


class _UserFolders(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in _folders:
            search_path.prepend("command-line", f"{UserConfigs.scheme()}://{folder}", SearchPathQuery(provider="main"))


@contextmanager
def config_loader(config_dirs: Sequence[str | Path] = ()) -> Iterator[ConfigLoader]:
    """Hydra's loader, searching the user's folders and then the packaged configs."""
    from hydra_plugins.saddlebench_sweeper import SaddlebenchSweeper

    # Hydra's own discovery misses editable installs.
    for plugin in (SaddlebenchSweeper, UserConfigs, _UserFolders):
        Plugins.instance().register(plugin)
    folders = [Path(given).expanduser().absolute() for given in config_dirs]
    for given, folder in zip(config_dirs, folders, strict=True):
        if not folder.is_dir():
            raise InputError(f"--config-dir: {given} is not a folder.")

    base, store, running = version.VersionBase.instance(), ConfigStore.instance(), HydraConfig.instance()
    whole, job = GlobalHydra.instance(), JobRuntime()
    with _singletons:
        callers = base.version_base, store.repo, running.cfg, whole.hydra, job.get("name")
        # Hydra would merge a caller's schema named `config` into our config of the same name.
        store.repo = {name: node for name, node in store.repo.items() if name.startswith(("hydra", "_dummy"))}
        try:
            whole.clear()
            UserConfigs.loaded.clear()
            _folders[:] = folders
            initialize_config_module("saddlebench.conf", job_name="saddlebench", version_base="1.3")
            _folders.clear()
            yield whole.config_loader()
        finally:
            _folders.clear()
            base.version_base, store.repo, running.cfg, whole.hydra, name = callers
            job.set("name", name)


def hydra_command(name: str) -> Any:
    """Inside `config_loader`, the method behind one of Hydra's flags. No public function prints what they print."""
    return getattr(GlobalHydra.instance().hydra, name)


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Turn what Hydra and OmegaConf raise on a bad config into one message."""
    try:
        yield
    except InputError:
        raise
    except RecursionError as error:
        raise InputError("A config includes itself, through its `defaults` list or an interpolation.") from error
    except (HydraException, OmegaConfBaseException, ValueError) as error:
        text = str(error) or str(error.__cause__)
        lines = text.split("\n\nConfig search path")[0].split("\n    full_key")[0].split("\n\nAvailable")[0]
        key = getattr(error, "full_key", None)
        message = " ".join(public_argument(word) for word in lines.split())
        raise InputError(f"{key}: {message}" if key else message) from error
