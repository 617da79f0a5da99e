"""Primal-dual methods, step-size policies and problems. Start from `solve`."""

import lazy_loader

from .core import kernel_lookup

# The exports are listed in __init__.pyi, and each is imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _choose_kernel(problem: object, method: object) -> object:
    from .kernels.choice import choose

    return choose(problem, method)


kernel_lookup.choose = _choose_kernel
