"""Stored runs and studies. docs/storage.md describes the format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .errors import StoreError

if TYPE_CHECKING:
    from .studies.dataset import open_study
    from .studies.stored_run import StoredRun, open_run

__all__ = ["StoreError", "StoredRun", "open_run", "open_study"]

# These import xarray, which workers and the readers of data files have no use for.
_LAZY = {"StoredRun": ".studies.stored_run", "open_run": ".studies.stored_run", "open_study": ".studies.dataset"}


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
