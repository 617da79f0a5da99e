"""Copy the user's configs and modules, without credentials. A study keeps them so that it can be repeated elsewhere."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ..messages import notice
from ..user_files import read_module
from .credentials import public_source, public_yaml
from .hydra.user_configs import package_of, parsed

FOLDER = "sources"


@dataclass(frozen=True)
class Sources:
    """The copied files, laid out as one folder that --config-dir accepts."""

    content: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    code: Sequence[str] = ()
    """The source digests of the classes that these modules define, as in the versions of the runs."""

    @property
    def folder(self) -> str:
        digest = hashlib.sha256(repr(sorted(self.content.items())).encode())
        return f"{FOLDER}/{digest.hexdigest()[:12]}"

    @property
    def files(self) -> dict[str, bytes]:
        """The content of each file, by its path below `out`."""
        folder = self.folder
        return {f"{folder}/{name}": content for name, content in self.content.items()}

    def as_record(self) -> dict[str, Any]:
        return {"sources": {"folder": self.folder, "code": list(self.code)}} if self.content else {}


def working_folder() -> str:
    """Return the current folder, with ~ for the home folder. Relative paths of data files start there."""
    folder, home = Path.cwd(), os.path.expanduser("~")  # noqa: PTH111 - Path raises for a user without a home
    return str("~" / folder.relative_to(home) if folder.is_relative_to(home) else folder)


def digests_in(versions: Iterable[str]) -> set[str]:
    """Return the source digests in versions such as r1.1-9f3c02ab. Only the version of a user's class has one."""
    return {version.partition("-")[2] for version in versions} - {""}


def collect(configs: Mapping[str, Path], modules: set[str], versions: Iterable[str], secrets: Sequence[str]) -> Sources:
    """Copy `configs`, keyed by path within their folder, and `modules`. The configs of clusters are left out."""
    content = {name: _config(file, secrets) for name, file in configs.items() if not name.startswith("cluster/")}
    content |= dict(_module(file, modules, secrets) for file in sorted(modules))
    return Sources(content, sorted(digests_in(versions)))


def _module(file: str, modules: set[str], secrets: Sequence[str]) -> tuple[str, bytes]:
    path, content = read_module(file, modules)
    # Latin-1 preserves every byte, whatever the file's own encoding.
    public = public_source(content.decode("latin-1"), secrets).encode("latin-1")
    if public != content:
        notice(f"{file} seems to hold a credential, which is *** in the study's copy of it.")
    return path, public


def _config(file: Path, secrets: Sequence[str]) -> bytes:
    from ...storage.readers import decode_text

    text = decode_text(file)
    content = parsed(text)
    public = public_yaml(content, secrets)
    if public == content and public_source(text, secrets) == text:
        return text.encode()
    # The file is rewritten without its comments, which may hold the credential too.
    header = f"# @package {package}\n" if (package := package_of(text)) else ""
    return (header + yaml.safe_dump(public, sort_keys=False, allow_unicode=True)).encode()
