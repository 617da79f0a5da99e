"""`saddlebench check`: search for faults in a policy, a method or the parts of a problem."""

import argparse
import re
from pathlib import Path
from typing import Any

from ... import solvers
from ..execution.worker.building import component
from ..execution.worker.instances import Instances
from ..memory import memory_limit
from ..planning.catalog import COMPONENTS, open_catalog
from ..planning.checks.components import Components, config_error
from ..planning.checks.runs import Checker, Run
from ..planning.credentials import public_argument
from ..planning.expansion import Expansion
from ..spec import InputError

_SECTIONS = (*COMPONENTS, "seed", "kernel", "read")
_OPTIONS = ("cases", "seconds", "out")


def run(flags: argparse.Namespace) -> int:
    options, overrides, named = _split(flags.overrides[1:])
    out = Path(options.pop("out", "results/check"))
    with open_catalog(flags) as catalog:
        components = Components(catalog)
        checker = Checker(components)
        runs = list(checker.distinct(Expansion(catalog, overrides, components.complete).configs()))
        if "problem" in named:
            checker.problems.check(memory_limit({"name": "serial"}), asks_about_seeds=False)
    status = 0
    for number, each in enumerate(runs):
        report = _check(each, named, options)
        print("\n" * (number > 0) + str(report), flush=True)
        if figure := report.figure():
            names = [each.config[group]["name"] for group in ("solver", "policy") if "_target_" in each.config[group]]
            file = out / ("-".join([*names, *[str(number)] * (len(runs) > 1)]).replace("/", "-") + ".png")
            try:
                out.mkdir(parents=True, exist_ok=True)
                figure.savefig(file, dpi=130)
            except OSError as error:
                raise InputError(f"out: cannot write {file}: {error.strerror}.") from error
            print(f"\nIts trajectory is in {file}.")
        status |= bool(report.faults)
    return status


def _split(words: list[str]) -> tuple[dict[str, Any], list[str], set[str]]:
    """Return the command's own options, the overrides of the config, and the sections that those name."""
    options: dict[str, Any] = {}
    overrides, named = [], set()
    for word in words:
        key, equals, value = word.partition("=")
        section = re.split(r"[.@/]", key.lstrip("+~"))[0]
        if equals and key in _OPTIONS:
            try:
                options[key] = value if key == "out" else float(value)
            except ValueError:
                raise InputError(f"{key} must be a number, not '{value}'.") from None
        elif equals and section in _SECTIONS:
            overrides.append(word)
            named.add(section)
        else:
            keys = ", ".join(f"{name}=" for name in (*_SECTIONS[:-1], *_OPTIONS))
            raise InputError(f"saddlebench check takes no {public_argument(word)}. It takes {keys}.")
    if not named & set(COMPONENTS):
        raise InputError("Say what to check: saddlebench check policy=NAME, solver=NAME or problem=NAME.")
    return options, overrides, named


def _check(run: Run, named: set[str], options: dict[str, Any]) -> Any:
    config = run.config
    if run.instance.too_large:
        raise InputError(run.instance.too_large)
    if "policy" in named and "_target_" not in config["policy"]:
        raise InputError(f"solver={config['solver']['name']} has a step rule of its own, and takes no policy.")
    rule = {group: component(config[group]) for group in ("solver", "policy") if named & {"solver", "policy"}}
    build = (lambda: Instances().get(run.spec())) if "problem" in named else None
    try:
        return solvers.check(
            build, **rule, seed=config["seed"], kernel="kernel" in named and config["kernel"], **options
        )
    except solvers.Unsuitable as error:
        raise InputError(f"{error}.") from error
    except ValueError as error:
        if getattr(error, "parameter", None) in _OPTIONS:
            raise InputError(f"{error}.") from error
        raise config_error(error, "problem", f"problem={config['problem']['name']}") from error
