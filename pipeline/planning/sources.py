"""A copy of the user's configs and modules, which a study keeps so that it can be repeated elsewhere."""

import hashlib
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from ..messages import notice
from ..spec import InputError
from .credentials import public_source, public_yaml
from .hydra.user_configs import package_of, parsed

FOLDER = "sources"


@dataclass(frozen=True)
class Sources:
    """Laid out as one folder for --config-dir."""

    content: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    code: Sequence[str] = ()
    """The digests, as they end the runs' versions, of the classes that these modules define."""

    @property
    def folder(self) -> str:
        digest = hashlib.sha256(repr(sorted(self.content.items())).encode())
        return f"{FOLDER}/{digest.hexdigest()[:12]}"

    @property
    def files(self) -> dict[str, bytes]:
        """By their keys below `out`."""
        folder = self.folder
        return {f"{folder}/{name}": content for name, content in self.content.items()}

    def as_record(self) -> dict[str, Any]:
        return {"sources": {"folder": self.folder, "code": list(self.code)}} if self.content else {}


def working_folder() -> str:
    """Where the relative paths of data files start."""
    folder, home = Path.cwd(), os.path.expanduser("~")  # noqa: PTH111 - Path raises for a user without a home
    return str("~" / folder.relative_to(home) if folder.is_relative_to(home) else folder)


def digests_in(versions: Iterable[str]) -> set[str]:
    """Only a user's class has one."""
    return {version.partition("-")[2] for version in versions} - {""}


def collect(configs: Mapping[str, Path], modules: set[str], versions: Iterable[str], secrets: Sequence[str]) -> Sources:
    """`configs` are by their place in a config folder. What describes a site's cluster is left out."""
    content = {name: _config(file, secrets) for name, file in configs.items() if not name.startswith("cluster/")}
    content |= {_place(Path(file), modules): _module(Path(file), secrets) for file in sorted(modules)}
    return Sources(content, sorted(digests_in(versions)))


def _place(file: Path, modules: set[str]) -> str:
    packages = takewhile(lambda folder: str(folder / "__init__.py") in modules, file.parents)
    return "/".join(reversed([file.name, *(folder.name for folder in packages)]))


def _module(file: Path, secrets: Sequence[str]) -> bytes:
    try:
        # Latin-1 gives every byte back, whatever the file's own encoding.
        text = file.read_bytes().decode("latin-1")
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    public = public_source(text, secrets)
    if public != text:
        notice(f"{file} seems to hold a credential, which is *** in the study's copy of it.")
    return public.encode("latin-1")


def _config(file: Path, secrets: Sequence[str]) -> bytes:
    from ...storage.readers import decode_text

    text = decode_text(file)
    content = parsed(text)
    public = public_yaml(content, secrets)
    if public == content and public_source(text, secrets) == text:
        return text.encode()
    # Written anew, since a comment may hold the credential too.
    header = f"# @package {package}\n" if (package := package_of(text)) else ""
    return (header + yaml.safe_dump(public, sort_keys=False, allow_unicode=True)).encode()
