"""Policies, which choose the step sizes. Most also take `ratio` and `relative_ratio`, from `RatioPolicy`."""

import lazy_loader

# The exports are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
