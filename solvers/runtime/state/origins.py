"""Tell where a class or a function comes from, and find a class by its name without importing anything."""

import sys
from pathlib import PurePath
from typing import Any

_OURS = __name__.partition(".")[0]
_STATELESS_LIBRARIES = frozenset({_OURS, "numpy", "scipy", "numba", *sys.stdlib_module_names})


def package_of(code: Any) -> str:
    """Return the top-level package that defines a class or a function."""
    return str(getattr(code, "__module__", None) or "builtins").partition(".")[0]


def is_ours(code: Any) -> bool:
    """Return whether saddlebench defines this class or function."""
    return package_of(code) == _OURS


def extends_ours(code: Any) -> bool:
    """Return whether `code` is a subclass, from elsewhere, of a class of saddlebench."""
    return not is_ours(code) and any(map(is_ours, getattr(code, "__mro__", ())))


def is_foreign(code: Any) -> bool:
    """Return whether a class or a function comes from a user, or from a library that the solvers do not build on."""
    return package_of(code) not in _STATELESS_LIBRARIES or extends_ours(code)


def is_users_module(name: str) -> bool:
    """Return whether a module is a user's own source, and not part of Python or of an installed package."""
    if name.partition(".")[0] in _STATELESS_LIBRARIES:
        return False
    file = getattr(sys.modules.get(name), "__file__", None) or ""
    return not {"site-packages", "dist-packages"} & set(PurePath(file).parts)


def class_name(cls: type) -> str:
    return f"{cls.__module__}:{cls.__qualname__}"


def find_class(name: str, base: type | tuple[type, ...]) -> Any:
    """Return the subclass of `base` with this `class_name`.

    Only modules that are already imported are searched, so that a saved state cannot make us run code.
    """
    module, _, path = name.partition(":")
    found: Any = sys.modules.get(module)
    for part in path.split("."):
        found = getattr(found, "__dict__", {}).get(part)
    if not (isinstance(found, type) and issubclass(found, base)):
        raise ValueError(f"the saved state names the class {name}, which this run does not use")
    return found
