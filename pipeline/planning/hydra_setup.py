"""Start Hydra without disturbing, or being disturbed by, a Hydra application that calls us."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.errors import HydraException
from omegaconf.errors import OmegaConfBaseException

from ..spec import InputError
from .credentials import public_argument
from .user_configs import UserConfigs

_singletons = threading.RLock()


@contextmanager
def config_loader(config_dirs: Sequence[str | Path] = ()) -> Iterator[ConfigLoaderImpl]:
    """Hydra's loader, searching the user's folders and then the packaged configs."""
    from hydra_plugins.saddlebench_sweeper import SaddlebenchSweeper

    # Hydra's own discovery misses editable installs.
    Plugins.instance().register(SaddlebenchSweeper)
    Plugins.instance().register(UserConfigs)
    setup_globals()
    search_path = create_config_search_path("pkg://saddlebench.conf")
    for given in config_dirs:
        folder = Path(given).expanduser().absolute()
        if not folder.is_dir():
            raise InputError(f"--config-dir: {given} is not a folder.")
        search_path.prepend("command-line", f"{UserConfigs.scheme()}://{folder}", SearchPathQuery(provider="main"))

    base, store, running = version.VersionBase.instance(), ConfigStore.instance(), HydraConfig.instance()
    with _singletons:
        callers_base, callers_schemas, callers_config = base.version_base, store.repo, running.cfg
        version.setbase("1.3")
        # Hydra would merge a caller's schema named `config` into our config of the same name.
        store.repo = {name: node for name, node in callers_schemas.items() if name.startswith(("hydra", "_dummy"))}
        try:
            yield ConfigLoaderImpl(search_path)
        finally:
            base.version_base, store.repo, running.cfg = callers_base, callers_schemas, callers_config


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
