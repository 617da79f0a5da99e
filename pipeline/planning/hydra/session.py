"""Set up Hydra's global state for saddlebench, and restore it for a Hydra application that calls us."""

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
from hydra.plugins.config_source import ConfigSource
from hydra.plugins.search_path_plugin import SearchPathPlugin
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from ...spec import InputError
from ..credentials import public_argument
from .user_configs import UserConfigs

PRIMARY = "config"

_singletons = threading.RLock()
_folders: list[Path] = []
"""The user's folders, only while Hydra starts: the plugin stays registered, and must not affect other applications."""


class _UserFolders(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in _folders:
            search_path.prepend("command-line", f"{UserConfigs.scheme()}://{folder}", SearchPathQuery(provider="main"))


@contextmanager
def config_loader(config_dirs: Sequence[str | Path] = ()) -> Iterator[ConfigLoader]:
    """Yield a Hydra config loader that searches the user's folders first, and then the packaged configs."""
    from hydra_plugins.saddlebench_sweeper import SaddlebenchSweeper

    # Hydra's own discovery misses editable installs.
    for plugin in (SaddlebenchSweeper, UserConfigs, _UserFolders):
        Plugins.instance().register(plugin)
    folders = [Path(given).expanduser().absolute() for given in config_dirs]
    for given, folder in zip(config_dirs, folders, strict=True):
        if not folder.is_dir():
            raise InputError(f"--config-dir: {given} is not a folder.")

    base, store, running = version.VersionBase.instance(), ConfigStore.instance(), HydraConfig.instance()
    global_hydra, job = GlobalHydra.instance(), JobRuntime()
    with _singletons:
        callers = base.version_base, store.repo, running.cfg, global_hydra.hydra, job.get("name")
        # Hydra would merge a caller's schema named `config` into our config of the same name.
        store.repo = {name: node for name, node in store.repo.items() if name.startswith(("hydra", "_dummy"))}
        try:
            global_hydra.clear()
            UserConfigs.loaded.clear()
            _folders[:] = folders
            initialize_config_module("saddlebench.conf", job_name="saddlebench", version_base="1.3")
            _folders.clear()
            yield global_hydra.config_loader()
        finally:
            _folders.clear()
            base.version_base, store.repo, running.cfg, global_hydra.hydra, name = callers
            job.set("name", name)


def config_sources(config: DictConfig) -> list[ConfigSource]:
    """Return the sources that `config` was composed from. The loader's own list lacks those of hydra.searchpath."""
    kinds: dict[str, Any] = {kind.scheme(): kind for kind in Plugins.instance().discover(ConfigSource)}  # type: ignore[attr-defined]
    sources = config.hydra.runtime.config_sources
    return [kinds[source.schema](source.provider, f"{source.schema}://{source.path}") for source in sources]


def make_current(config: DictConfig) -> None:
    """Make ${hydra:...} refer to `config`, until `config_loader` exits."""
    HydraConfig.instance().set_config(config)


def hydra_command(name: str) -> Any:
    """Return the private method that answers one of Hydra's flags, inside `config_loader`. No public one exists."""
    return getattr(GlobalHydra.instance().hydra, name)


@contextmanager
def hydra_errors() -> Iterator[None]:
    """Turn the errors that Hydra and OmegaConf raise for a bad config into a one-line InputError."""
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
