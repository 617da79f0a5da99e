"""The subcommands that read a stored study: their operands and options."""

import argparse
import json
import re
import shlex
from typing import Any

from ...storage import StoreError
from ..messages import notice
from ..planning import report_options
from ..planning.catalog import PRIMARY, Catalog
from ..planning.credentials import public_argument
from ..planning.editing import edited
from ..planning.hydra.overrides import parse
from ..planning.hydra.session import config_loader
from ..planning.studies import load_study
from ..planning.values import flag, resolved_settings
from ..spec import InputError
from .status import printable, show_status

_OPERANDS = {"status": "OUT", "report": "OUT", "export": "OUT FILE", "bundle": "OUT FILE.zip", "repeat": "OUT"}
_KEYED = re.compile(r"\+{0,2}[A-Za-z_]\w*(\.[^=]*)?=")


def on_stored_study(name: str, flags: argparse.Namespace) -> int:
    operands, words = _split(name, flags.overrides[1:])
    storage = _storage_options([word for word in words if _is_for_storage(word)])
    if name == "repeat":
        from ..sharing.repeat import repeat

        return repeat(operands[0], storage, words, flags)
    words = [word for word in words if not _is_for_storage(word)]
    try:
        if name == "status":
            if words:
                raise InputError(f"saddlebench status takes no {public_argument(words[0])}.")
            show_status(operands[0], storage)
        elif name == "report":
            from ..report import write_report

            print("\n".join(write_report(operands[0], storage, _options(operands[0], storage, words, flags))))
        elif name == "export":
            from ..report import export

            export(operands[0], operands[1], storage, _options(operands[0], storage, words, flags))
            print(f"Wrote {operands[1]}")
        else:
            from ..sharing.bundle import bundle

            with_data, with_report = _switch("data", words, False), _switch("report", words, True)
            options = _options(operands[0], storage, words, flags)
            bundle(operands[0], operands[1], storage, flags.config_dirs, with_data, options if with_report else None)
    except StoreError as error:
        raise InputError(str(error)) from error
    return 0


def _split(name: str, words: list[str]) -> tuple[list[str], list[str]]:
    """The operands, and the KEY=VALUE. A folder may be named lr=0.1, and OUT may be written as in the sweep."""
    wanted = len(_OPERANDS[name].split())
    names_out = name != "repeat"
    places = [i for i, word in enumerate(words) if not _KEYED.match(word) or (names_out and word.startswith("out="))]
    doubtful = [i for i, word in enumerate(words) if i not in places and not _is_known(word)]
    places = sorted(places + doubtful[: max(wanted - len(places), 0)])
    if len(places) != wanted:
        options = " [KEY=VALUE ...]" * (name != "status")
        raise InputError(f"Usage: saddlebench {name} {_OPERANDS[name]}{options}, where OUT is the `out` of a sweep.")
    places.sort(key=lambda i: not words[i].startswith("out="))
    return [words[i].removeprefix("out=") for i in places], [word for i, word in enumerate(words) if i not in places]


def _is_known(word: str) -> bool:
    key = word.partition("=")[0]
    return _is_for_storage(word) or report_options.is_option(key) or key in ("study", "data", "report", "out")


def _is_for_storage(word: str) -> bool:
    return word.lstrip("+").startswith(("storage_options.", "storage_options="))


def _storage_options(words: list[str]) -> dict[str, Any]:
    config: dict[str, Any] = {"storage_options": {}}
    for word in words:
        axis = parse(word, lambda _: [])
        if axis.count > 1:
            raise InputError(f"{axis.key} takes one value. Put text with commas in quotes.")
        config = edited(config, axis.prefix, axis.key, axis.first)
    return resolved_settings(config, ["storage_options"])["storage_options"]


def _taken(key: str, words: list[str]) -> str | None:
    """Remove KEY=VALUE from `words`, and return its value."""
    found = [word for word in words if word.startswith(f"{key}=")]
    if len(set(found)) > 1:
        raise InputError(f"{key} is given more than once.")
    words[:] = [word for word in words if word not in found]
    return found[0].partition("=")[2] if found else None


def _switch(key: str, words: list[str], default: bool) -> bool:
    text = _taken(key, words)
    return default if text is None else flag(key, {"true": True, "false": False}.get(text.lower(), text))


def _options(out: str, storage: dict[str, Any], words: list[str], flags: argparse.Namespace) -> dict[str, Any]:
    """The command line's, over those of `study=NAME` or else of the last sweep into `out`."""
    from ...storage import open_study

    study = _taken("study", words)
    typed = report_options.from_words(word.removeprefix("report.") for word in words)
    report_options.merged(typed)  # a mistake here comes before one in OUT
    if study == "null":
        earlier = {}
    elif study is not None:
        with config_loader(flags.config_dirs) as loader:
            earlier = load_study(Catalog(loader, flags.config_name or PRIMARY, flags.hydra_overrides), study).report
    else:
        records = json.loads(open_study(out, storage_options=storage).attrs.get("sweeps", "[]"))
        earlier = report_options.merged(records[-1].get("report") if records else None)
        if kept := [f"{key}={_written(value)}" for key, value in earlier.items() if key not in typed]:
            notice(f"as in the last sweep, {printable(shlex.join(kept))}. study=null leaves these out.")
    return report_options.merged(earlier, typed)


def _written(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)
