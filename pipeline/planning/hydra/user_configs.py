"""A Hydra config source for a folder of the user's own YAML files."""

import io
import posixpath
import re
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from ...spec import InputError

SUFFIXES = (".yaml", ".yml")

# Hydra's command line reads these as numbers, but YAML reads them as text.
_NUMBER = re.compile(r"[-+]?(inf|\.\d+(e[-+]?\d+)?)", re.IGNORECASE)
# YAML reads the time 1:00:00 as the number 3600.
_TIME = re.compile(r"\d+(:[0-5]?\d)+")
_HEADER = re.compile(r"(?:\s*(?:#|---).*\n)*?\s*#\s*@package\b(.*)")


class UserConfigs(ConfigSource):
    """Unlike Hydra's file source, this honours byte order marks, finds `.yml` files, and names an invalid line."""

    loaded: ClassVar[dict[str, Path]] = {}
    """The files read so far, by path within their folder. It is a class variable because Hydra copies its sources."""

    @staticmethod
    def scheme() -> str:
        return "saddlebench-user"

    def file(self, config_path: str) -> Path | None:
        wanted = Path(self.path, config_path)
        stem = wanted.stem if wanted.suffix in SUFFIXES else wanted.name
        # The folder may also serve the user's own Hydra application, whose primary config is not ours.
        if wanted.parent == Path(self.path) and stem == "config":
            return None
        found = sorted(path for path in _entries(wanted.parent) if path.stem == stem and _is_yaml(path))
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1].name} have the same name. Remove or rename one.")
        return found[0] if found else None

    def load_config(self, config_path: str) -> ConfigResult:
        from ....storage.readers import decode_text

        file = self.file(config_path)
        assert file is not None
        text = decode_text(file)
        self.loaded[posixpath.normpath(f"/{config_path}/../{file.name}").lstrip("/")] = file
        try:
            header = {"package": package_of(text)}
            config = OmegaConf.create(parsed(text))
        except yaml.MarkedYAMLError as error:
            # Only the cause is quoted, since the line itself may hold a credential.
            line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
            raise InputError(f"{file}{line}: not valid YAML: {error.problem}.") from error
        except (yaml.YAMLError, OmegaConfBaseException, OSError, ValueError, RecursionError) as error:
            raise InputError(f"{file}: not a valid config: {str(error).splitlines()[0]}") from error
        return ConfigResult(config=config, path=self.full_path(), provider=self.provider, header=header)

    def available(self) -> bool:
        return self.is_group("")

    def is_group(self, config_path: str) -> bool:
        """A group is a folder with configs. A folder named after a plain key, such as `out`, is never a group."""
        if config_path == "":
            return Path(self.path).is_dir()
        return config_path not in ("out", "inputs", "report", "tune", "seed") and any(
            _is_yaml(path) for path in _entries(Path(self.path, config_path))
        )

    def is_config(self, config_path: str) -> bool:
        return self.file(config_path) is not None

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        names = set()
        for path in _entries(Path(self.path, config_path)):
            if results_filter != ObjectType.GROUP and _is_yaml(path):
                names.add(path.stem)
            elif results_filter != ObjectType.CONFIG and self.is_group(str(Path(config_path, path.name))):
                names.add(path.name)
        return sorted(names)


def parsed(text: str) -> Any:
    return _with_numbers(OmegaConf.to_container(OmegaConf.load(io.StringIO(_with_times_quoted(text)))))


def package_of(text: str) -> str | None:
    """Return NAME from the header `# @package NAME`. Hydra itself misses it after another comment or after `---`."""
    header = _HEADER.match(text)
    if header and len(header[1].split()) != 1:
        raise ValueError("the header must be `# @package NAME`")
    return header[1].strip() if header else None


def _with_times_quoted(text: str) -> str:
    for token in reversed([token for token in yaml.scan(text) if isinstance(token, yaml.ScalarToken)]):
        if token.plain and _TIME.fullmatch(token.value):
            text = f"{text[: token.start_mark.index]}'{token.value}'{text[token.end_mark.index :]}"
    return text


def _entries(folder: Path) -> list[Path]:
    try:
        return [path for path in folder.iterdir() if not path.name.startswith(".")]
    except OSError:
        return []


def _is_yaml(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.is_file()


def _with_numbers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: item if key == "name" else _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_numbers(item) for item in value]
    return float(value) if isinstance(value, str) and _NUMBER.fullmatch(value) else value
