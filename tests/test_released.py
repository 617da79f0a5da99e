"""What a program written against a release uses is still there, with the same defaults.

With a release installed, `python tests/test_released.py` adds its names to `released.txt`. No line is ever removed.
"""

import importlib
import inspect
from importlib.resources import files
from pathlib import Path

import yaml

PACKAGES = "solvers solvers.functions solvers.operators solvers.methods solvers.policies solvers.problems "
PACKAGES += "solvers.model storage storage.readers pipeline pipeline.analysis pipeline.report pipeline.tuning"

RELEASED = Path(__file__).with_name("released.txt")


def arguments(name, function):
    """One that can be given by position must keep its place."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{name}({each.name} at {place})"
        if isinstance(each.default, bool | int | float | str | None):
            yield f"{name}({each.name}={each.default!r})"
        elif each.kind == each.KEYWORD_ONLY:
            yield f"{name}({each.name})"


def members(name, cls, told):
    """`told` are the classes whose members need not be repeated for their subclasses."""
    yield from (f"{name} is {base.__name__}" for base in cls.__mro__[1:] if base in told or not told)
    for member in dir(cls):
        owner = next((base for base in cls.__mro__ if member in vars(base)), object)
        inherited = any(hasattr(base, member) for base in cls.__mro__[1:] if base in told)
        if not member.startswith("_") and owner.__module__.startswith("saddlebench.") and not inherited:
            yield f"{name}.{member}"
            if inspect.isroutine(value := getattr(cls, member)):
                yield from arguments(f"{name}.{member}", value)


def keys(name, config):
    for key, value in config.items():
        if key not in ("defaults", "hydra"):
            yield from (
                keys(f"{name} {key}", value) if isinstance(value, dict) and value else [f"{name} {key}={value!r}"]
            )


def promises(brief=False):
    exports = {
        f"{package}.{export}": getattr(module, export)
        for package in PACKAGES.split()
        for module in [importlib.import_module(f"saddlebench.{package}")]
        for export in module.__all__
    }
    told = {value for value in exports.values() if brief and inspect.isclass(value)}
    for name, value in exports.items():
        yield name
        if callable(value):
            yield from arguments(name, value)
        if inspect.isclass(value):
            yield from members(name, value, told)
    conf = Path(str(files("saddlebench.conf")))
    for path in sorted(conf.rglob("*.yaml")):
        name = path.relative_to(conf).with_suffix("").as_posix()
        yield f"conf {name}"
        if not name.startswith(("study/", "hydra/")):
            yield from keys(f"conf {name}", yaml.safe_load(path.read_text("utf-8")))


def test_no_released_name_argument_or_key_has_gone():
    released = RELEASED.read_text("utf-8").splitlines()
    assert len(released) > 1000
    assert sorted(set(released) - set(promises())) == []


if __name__ == "__main__":
    lines = dict.fromkeys([*RELEASED.read_text("utf-8").splitlines(), *promises(brief=True)])
    RELEASED.write_text("".join(f"{line}\n" for line in lines), "utf-8")
