"""`saddlebench bundle`: one archive from which somebody else can read a study and repeat it."""

import json
import os
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...storage.formats.run_store import run_key
from ...storage.locations import locate
from ...storage.studies.catalogue import rebuild_study
from ..messages import counted, notice
from ..planning.catalog import COMPONENTS, Catalog
from ..planning.checks.components import Components
from ..planning.credentials import known_secrets, names_a_credential
from ..planning.hydra.session import config_loader
from ..planning.sources import collect, digests_in
from ..spec import InputError
from .manifest import manifest, readme, requirements
from .origin import DATA, UNRECORDED, Origin, write_files

_MARK = b"saddlebench bundle"


def bundle(
    out: str,
    file: str,
    storage_options: Mapping[str, Any],
    config_dirs: Sequence[str],
    with_data: bool,
    report: Mapping[str, Any] | None,
) -> None:
    """Pack the study in `out`, which is not changed. `report` holds the report's options, or None for no report."""
    archive = Path(file).expanduser()
    _check_destination(archive)
    origin = Origin(out, storage_options)
    _require_no_secret_key(origin)
    secrets = known_secrets(out, storage_options)
    data = origin.data_files() if with_data else {}
    if with_data:
        origin.require_data(data, "Run this in the folder of the sweep, or leave out data=true.")
    try:
        archive.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".bundle-", dir=archive.parent) as scratch:
            folder = Path(scratch, archive.stem.strip(".") or "study")
            _copy_study(origin, folder)
            write_files(folder / UNRECORDED, _unrecorded_sources(origin, config_dirs, secrets))
            if report is not None:
                from ..report import write_report

                write_report(str(folder), None, report)
            facts = manifest(origin, with_data)
            texts = {"manifest.json": json.dumps(facts, indent=1), "requirements.txt": requirements(facts)}
            texts["README.md"] = readme(facts, report is not None)
            write_files(folder, {name: text.encode() for name, text in texts.items()})
            paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
            members = {path.relative_to(folder).as_posix(): path for path in paths}
            _require_no_secret(members, secrets)
            members |= {f"{DATA}/{key[:12]}/{Path(path).name}": Path(path) for key, path in data.items() if path}
            _pack(members, folder.name, Path(scratch, ".zip")).replace(archive)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}.") from error
    print(f"Wrote {file}: {counted(len(origin.rows), 'run')}, {archive.stat().st_size / 1e6:.1f} MB.")
    print(f"To repeat them: unpack it, and run `saddlebench repeat .` in the folder {folder.name}.")
    if facts["data"] and not with_data:
        notice("the bundle has the names and digests of the data files. data=true adds the files themselves.")
    if origin.study.attrs.get("damaged"):
        notice(f"damaged run stores are left out: see saddlebench status {origin.location}.")


def _check_destination(archive: Path) -> None:
    """Refuse a name that does not end in .zip, or an existing file that is not a bundle."""
    if archive.suffix.lower() != ".zip":
        raise InputError(f"A bundle is a .zip file, and {archive} is not named like one.")
    if not os.path.lexists(archive):
        return
    try:
        with zipfile.ZipFile(archive) as earlier:
            is_ours = earlier.comment == _MARK
    except (OSError, zipfile.BadZipFile):
        is_ours = False
    if not is_ours:
        raise InputError(f"{archive} exists, and is not a bundle. Choose another name.")


def _copy_study(origin: Origin, folder: Path) -> None:
    """Copy the study's current runs and the source that they used. Superseded runs and their source are left out."""
    location = origin.location
    records = [key for key in location.stamps("sweeps") if re.fullmatch(r"sweeps/\w+\.json", key)]
    for key in [*(run_key(row.run) for row in origin.rows), *records]:
        write_files(folder, {key: location.read(key)})
    shown = digests_in(version for row in origin.rows for version in row.versions)
    for name, code in origin.source_folders.items():
        if not code or shown & code:
            write_files(folder / name, origin.sources(name).content)
    rebuild_study(locate(folder))


def _unrecorded_sources(origin: Origin, config_dirs: Sequence[str], secrets: Sequence[str]) -> Mapping[str, bytes]:
    """Return the present source of those of the user's classes of which the study has no copy."""
    if kept := origin.sources(UNRECORDED).content:
        return kept
    modules: set[str] = set()
    rows = [row for row in origin.rows if not (row.is_builtin or origin.folder_of(row.versions))]
    if not rows:
        return {}
    with config_loader(config_dirs) as loader:
        components = Components(Catalog(loader))
        sections = {
            repr(config[group]): (group, config[group]) for config in map(origin.config, rows) for group in COMPONENTS
        }
        for group, section in sections.values():
            try:
                modules.update(components.checked(group, section).located.files if "_target_" in section else ())
            except InputError as error:
                raise InputError(f"{error} The study has no copy of its source: add --config-dir FOLDER.") from error
    if modules:
        notice(f"the study has no copy of {', '.join(sorted(modules))}, so the bundle has what is there today.")
    return collect({}, modules, (), secrets).content


def _require_no_secret_key(origin: Origin) -> None:
    for name in filter(names_a_credential, origin.study.attrs.get("config_columns", ())):
        if any(isinstance(value, str) and value not in ("", "true", "false") for value in origin.column(name)):
            raise InputError(
                f"Each run stores its key {name}, which seems to be a credential. "
                "Let the class read it from the environment, and run the sweep again into a new folder."
            )


def _require_no_secret(members: Mapping[str, Path], secrets: Sequence[str]) -> None:
    """Refuse to pack a file that contains a known credential, for instance in a message or a config."""
    for name, path in members.items() if secrets else ():
        content = path.read_bytes()
        if any(os.fsencode(secret) in content for secret in secrets):
            raise InputError(f"The study's {name} holds a credential of your environment or storage_options.")


def _pack(members: Mapping[str, Path], top: str, file: Path) -> Path:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        archive.comment = _MARK
        for name, path in members.items():
            archive.write(path, f"{top}/{name}")
    return file
