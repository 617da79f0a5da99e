"""Sweeps: plan runs with Hydra, execute them on Dask, and analyse the stored results."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from . import analysis
    from .application import sweep
    from .spec import InputError

__all__ = ["InputError", "analysis", "sweep"]

# The imports are lazy, so that the command's help and every worker start without xarray or Hydra.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__, submodules=["analysis"], submod_attrs={"application": ["sweep"], "spec": ["InputError"]}
)
