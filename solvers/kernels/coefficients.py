"""Compare the coefficients that a separable function declares with those that a kernel assumes."""

from typing import Any

import numpy as np

from ..functions.base import Function, real_coefficients

COEFFICIENTS = {"linear": 0, "lower": -np.inf, "upper": np.inf, "left": 0, "right": 0, "centre": 0, "quadratic": 0}
"""The coefficients of `Separable`, each with the value that leaves its term out."""


def has_coefficients(function: Function, **expected: Any) -> bool:
    """Tell whether the function declares itself a real `Separable` with these coefficients and no other terms."""
    equal = real_coefficients(function)
    # A view of the expected array needs no pass over its entries.
    return equal is not None and all(
        np.may_share_memory(getattr(equal, name), value) or np.all(getattr(equal, name) == np.ravel(value))
        for name, value in (COEFFICIENTS | expected).items()
    )
