"""The configs that a command can choose from, and their composition into plain data."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra.core.config_loader import ConfigLoader
from hydra.core.hydra_config import HydraConfig
from hydra.core.object_type import ObjectType
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ..spec import InputError
from .hydra_setup import hydra_errors
from .messages import notice, suggestion
from .overrides import quoted
from .user_configs import SUFFIXES, UserConfigs

COMPONENTS = ("solver", "policy", "problem")
PRIMARY = "config"

Config = dict[str, Any]
Choice = tuple[str, str, str | None]
"""Hydra's prefix, a config group, and the chosen option."""


class Catalog:
    def __init__(self, loader: ConfigLoader, config_name: str = PRIMARY, hydra_overrides: Sequence[str] = ()) -> None:
        assert isinstance(loader, ConfigLoaderImpl)
        self._loader = loader
        self._config_name = config_name
        self._hydra_overrides = list(hydra_overrides)
        with hydra_errors():
            _, self._repository = loader._parse_overrides_and_create_caching_repo(config_name, self._hydra_overrides)
        self._user_sources = [source for source in self._repository.get_sources() if isinstance(source, UserConfigs)]
        self._composed: dict[tuple[Choice, ...], Config] = {}
        self._chosen: dict[tuple[Choice, ...], dict[str, str | None]] = {}
        self._noticed: set[str] = set()
        self._plain: dict[tuple[str, str | None], Config | None] = {}

    @classmethod
    def of_application(cls, loader: ConfigLoader, config: DictConfig) -> "Catalog":
        """The catalog of a running application, whose `config` is already composed with no choice made."""
        catalog = cls(loader, config.hydra.job.config_name, list(config.hydra.overrides.hydra))
        catalog._remember((), config)
        return catalog

    @property
    def user_folders(self) -> list[Path]:
        return [Path(source.path) for source in self._repository.get_sources() if source.scheme() in _FOLDER_SCHEMES]

    def groups(self) -> list[str]:
        return [name for name in self._repository.get_group_options("", ObjectType.GROUP) if name != "hydra"]

    def is_group(self, key: str) -> bool:
        return key == "study" or self._repository.group_exists(key.partition("@")[0])

    def options(self, group: str) -> list[str]:
        return self._repository.get_group_options(group.partition("@")[0])

    def user_file(self, group: str, option: str) -> Path | None:
        return next(filter(None, (source.file(f"{group}/{option}") for source in self._user_sources)), None)

    def load(self, group: str, option: str) -> Any:
        """The content of one file."""
        with hydra_errors():
            self._require(group, option)
            result = self._repository.load_config(f"{group}/{option}")
        assert result is not None
        return OmegaConf.to_container(result.config)

    def compose(self, choices: Sequence[Choice]) -> Config:
        """The config for these choices. Its sections are shared between calls, so do not change them.

        A composition by Hydra takes tens of milliseconds. A file that only fills its own section, as nearly all
        do, is put in place directly; any other choice goes through Hydra.
        """
        sections = {group: self._plain_section(group, option) for _, group, option in choices}
        if self._config_name == PRIMARY and None not in sections.values() and not any(c[0] for c in choices):
            base = self._through_hydra(())
            if sections.keys() <= base.keys():
                return base | sections
        return self._through_hydra(tuple(choices))

    def chosen(self, choices: Sequence[Choice]) -> dict[str, str | None]:
        """The option of every group after `compose(choices)`, also where a `defaults` list chose it."""
        return self._chosen.get(tuple(choices)) or self._chosen[()] | {group: option for _, group, option in choices}

    def _through_hydra(self, choices: tuple[Choice, ...]) -> Config:
        if choices not in self._composed:
            lines = [f"{prefix}{group}" + (f"={quoted(option)}" if option else "") for prefix, group, option in choices]
            with hydra_errors():
                config = self._loader.load_configuration(self._config_name, self._hydra_overrides + lines, RunMode.RUN)
            self._remember(choices, config)
        return self._composed[choices]

    def _remember(self, choices: tuple[Choice, ...], config: DictConfig) -> None:
        self._composed[choices] = _as_data(config)
        HydraConfig.instance().set_config(config)  # for ${hydra:...}; `config_loader` puts the caller's back
        self._chosen[choices] = dict(config.hydra.runtime.choices)
        for group, option in self._chosen[choices].items():
            self._note_replacement(group, option)

    def _plain_section(self, group: str, option: str | None) -> Config | None:
        if (group, option) not in self._plain:
            section = None
            if option is not None:
                folder = group.partition("@")[0]
                content = self.load(folder, option)
                if not isinstance(content, dict):
                    raise InputError(f"{self.user_file(folder, option) or option}: expected lines of `key: value`.")
                result = self._repository.load_config(f"{folder}/{option}")
                if result is not None and result.header["package"] is None and not result.defaults_list:
                    section = content
            self._plain[group, option] = section
        return self._plain[group, option]

    def _require(self, group: str, option: str) -> None:
        if not self._repository.config_exists(f"{group}/{option}"):
            raise InputError(f"{group}: there is no {group} named '{option}'.{self._hint(group, option)}")
        self._note_replacement(group, option)

    def _note_replacement(self, group: str, option: str | None) -> None:
        path = f"{group}/{option}"
        if option and path not in self._noticed and (file := self.user_file(group, option)):
            self._noticed.add(path)
            if any(source.provider == "main" and source.is_config(path) for source in self._repository.get_sources()):
                notice(f"{file} takes the place of the packaged {group} '{option}'.")

    def _hint(self, group: str, option: str) -> str:
        if "/" in option or option.endswith(SUFFIXES):
            return f" Save it as FOLDER/{group}/NAME.yaml and pass --config-dir FOLDER {group}=NAME."
        for source in self._user_sources:
            if misplaced := source.file(option):
                return f" Move {misplaced} into a folder named {group} beside it."
        for other in self.groups():
            if option in self.options(other):
                return f" Did you mean {other}={option}?"
        return suggestion(option, self.options(group), listing="Choose from")


_FOLDER_SCHEMES = ("file", UserConfigs.scheme())


def _as_data(config: DictConfig) -> Config:
    if config.get("study") or config.hydra.sweeper.get("params"):
        raise InputError(
            "A config cannot choose a study or set hydra.sweeper.params. "
            "List the overrides in FOLDER/study/NAME.yaml and pass --config-dir FOLDER study=NAME."
        )
    data = OmegaConf.to_container(OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"]))
    assert isinstance(data, dict)
    return {str(key): value for key, value in data.items()}
