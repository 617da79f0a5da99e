"""Stored runs and studies. docs/storage.md describes the format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import StoreError

if TYPE_CHECKING:
    from .stored_run import StoredRun, open_run
    from .study import open_study

__all__ = ["StoreError", "StoredRun", "open_run", "open_study"]

# These import xarray, which workers and the readers of data files have no use for.
_LAZY = {"StoredRun": ".stored_run", "open_run": ".stored_run", "open_study": ".study"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
