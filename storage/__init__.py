"""Stored runs and studies. docs/storage.md describes the format."""

import lazy_loader

# Opening a study imports xarray, which workers and the readers of data files do not need.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
