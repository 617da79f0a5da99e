"""Problems that are written as their formula. `minimise` splits the terms into f, g, h and A."""

import lazy_loader

from .errors import TO_CVXPY as _TO_CVXPY

# The exports are listed in __init__.pyi, and each is imported on first use.
_exported, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__:
        return _exported(name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}; {_TO_CVXPY}")
