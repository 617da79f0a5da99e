"""List the configs that a command can choose from, and compose chosen ones into plain dicts."""

import argparse
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.object_type import ObjectType
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from ..messages import notice, suggestion
from ..spec import InputError
from .hydra.overrides import quoted
from .hydra.session import PRIMARY, config_loader, config_sources, hydra_errors, make_current
from .hydra.user_configs import SUFFIXES, UserConfigs
from .nested import Config

COMPONENTS = ("solver", "policy", "problem")

Choice = tuple[str, str, str | tuple[str, ...] | None]
"""Hydra's prefix, a config group, and the chosen option or options."""


class Catalog:
    """The packaged configs and the user's. Pass `primary` if the config without choices is already composed."""

    def __init__(
        self,
        loader: ConfigLoader,
        config_name: str = PRIMARY,
        hydra_overrides: Sequence[str] = (),
        primary: DictConfig | None = None,
    ) -> None:
        self._loader = loader
        self._config_name = config_name
        self.hydra_overrides = list(hydra_overrides)
        if primary is None:
            with hydra_errors():
                primary = loader.load_configuration(config_name, self.hydra_overrides, RunMode.MULTIRUN)
        self._sources = config_sources(primary)
        self._user_sources = [source for source in self._sources if isinstance(source, UserConfigs)]
        self._composed: dict[tuple[Choice, ...], tuple[DictConfig, Config]] = {}
        self._chosen: dict[tuple[Choice, ...], dict[str, str | None]] = {}
        self._noticed: set[str] = set()
        self._loaded: dict[str, tuple[Any, str | None]] = {}
        self._remember((), primary)

    @property
    def user_folders(self) -> list[Path]:
        return [Path(source.path) for source in self._sources if source.scheme() in ("file", UserConfigs.scheme())]

    def groups(self) -> list[str]:
        return [name for name in self._listed("", ObjectType.GROUP) if name != "hydra"]

    def is_group(self, key: str) -> bool:
        return key == "study" or any(source.is_group(key.partition("@")[0]) for source in self._sources)

    def options(self, group: str) -> list[str]:
        return self._listed(group.partition("@")[0], ObjectType.CONFIG)

    def user_file(self, group: str, option: str) -> Path | None:
        return next(filter(None, (source.file(f"{group}/{option}") for source in self._user_sources)), None)

    def load(self, group: str, option: str) -> Any:
        """Return the content of one file, including its `defaults` list. The result is shared, so do not change it."""
        return self._file(group, option)[0]

    def _listed(self, group: str, kind: ObjectType) -> list[str]:
        return sorted({name for source in self._sources if source.is_group(group) for name in source.list(group, kind)})

    def _file(self, group: str, option: str) -> tuple[Any, str | None]:
        """Return the content of one file, and the package that its header names."""
        path = f"{group}/{option}"
        if path not in self._loaded:
            with hydra_errors():
                source = next((source for source in self._sources if source.is_config(path)), None)
                if source is None:
                    raise InputError(f"{group}: there is no {group} named '{option}'.{self._hint(group, option)}")
                result = source.load_config(path)
            self._note_replacement(group, option)
            self._loaded[path] = OmegaConf.to_container(result.config), result.header["package"]
        return self._loaded[path]

    def compose(self, choices: Sequence[Choice]) -> Config:
        """Return the config for these choices. Its sections are shared between calls, so do not change them.

        A composition by Hydra takes tens of milliseconds. A file that only fills its own section, as nearly all
        do, is put in place directly; any other choice goes through Hydra.
        """
        sections = self._plain_sections(choices)
        return self._through_hydra(tuple(choices))[1] if sections is None else self._composed[()][1] | sections

    def with_hydra(self, choices: Sequence[Choice]) -> DictConfig:
        """Return a config that has the `hydra` section for these choices."""
        return self._through_hydra(tuple(choices) if self._plain_sections(choices) is None else ())[0]

    def chosen(self, choices: Sequence[Choice]) -> dict[str, Any]:
        """Return the option of every group after `compose(choices)`, including those that a `defaults` list chose."""
        return self._chosen.get(tuple(choices)) or self._chosen[()] | {group: option for _, group, option in choices}

    def _through_hydra(self, choices: tuple[Choice, ...]) -> tuple[DictConfig, Config]:
        if choices not in self._composed:
            lines = self.hydra_overrides + [line for choice in choices if (line := self._override(*choice))]
            with hydra_errors():
                config = self._loader.load_configuration(self._config_name, lines, RunMode.RUN)
            self._remember(choices, config)
        return self._composed[choices]

    def _override(self, prefix: str, group: str, option: str | tuple[str, ...] | None) -> str:
        """Write a choice as an override. Hydra refuses `group=null`, and needs + for a group named like a section."""
        if option is None:
            return f"~{group}" if prefix == "~" or "/" in group or self._chosen[()].get(group) else ""
        if not prefix and group in self._composed[()][1] and group not in self._chosen[()]:
            prefix = "+"
        value = f"[{','.join(map(quoted, option))}]" if isinstance(option, tuple) else quoted(option)
        return f"{prefix}{group}={value}"

    def _remember(self, choices: tuple[Choice, ...], config: DictConfig) -> None:
        self._composed[choices] = config, _as_data(config)
        make_current(config)
        chosen: Any = OmegaConf.to_container(config.hydra.runtime.choices)
        self._chosen[choices] = {group: None if option == "???" else option for group, option in chosen.items()}
        for group, option in self._chosen[choices].items():
            self._note_replacement(group, option)

    def _plain_sections(self, choices: Sequence[Choice]) -> Config | None:
        sections = {group: self._plain_section(group, option) for _, group, option in choices}
        is_plain = self._config_name == PRIMARY and None not in sections.values() and not any(c[0] for c in choices)
        return sections if is_plain and sections.keys() <= self._chosen[()].keys() else None

    def _plain_section(self, group: str, option: str | tuple[str, ...] | None) -> Config | None:
        if not isinstance(option, str):
            return None
        folder = group.partition("@")[0]
        content, package = self._file(folder, option)
        if not isinstance(content, dict):
            raise InputError(f"{self.user_file(folder, option) or option}: expected lines of `key: value`.")
        return content if package is None and "defaults" not in content else None

    def _note_replacement(self, group: str, option: str | None) -> None:
        path = f"{group}/{option}"
        if option and path not in self._noticed and (file := self.user_file(group, option)):
            self._noticed.add(path)
            if any(source.provider == "main" and source.is_config(path) for source in self._sources):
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


@contextmanager
def open_catalog(flags: argparse.Namespace) -> Iterator[Catalog]:
    with config_loader(flags.config_dirs) as loader:
        yield Catalog(loader, flags.config_name or PRIMARY, flags.hydra_overrides)


def _as_data(config: DictConfig) -> Config:
    if config.get("study"):
        raise InputError("A config cannot choose a study. Pass study=NAME on the command line.")
    data: Any = OmegaConf.to_container(OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"]))
    return {str(key): value for key, value in data.items()}
