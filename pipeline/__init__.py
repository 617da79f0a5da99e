"""Sweeps: plan runs with Hydra, carry them out on Dask, and analyse what they stored."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from . import analysis
    from .application import sweep
    from .spec import InputError

__all__ = ["InputError", "analysis", "sweep"]

# Lazily, so that the command's help and every worker start without xarray or Hydra.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, submodules=["analysis"], submod_attrs={"application": ["sweep"], "spec": ["InputError"]}
)
