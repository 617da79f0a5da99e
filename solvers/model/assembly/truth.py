"""The comparison of a solution with a known truth, by the PSNR and in pictures."""

import math
from typing import Any

import numpy as np

from ...runtime.arrays import Array, norm
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite, numbers
from ..language.expressions import Variable

# An exact result gets the PSNR of one rounding error, in place of infinity.
_HIGHEST_PSNR = 320.0


def checked_truth(given: Any, variable: Variable) -> Array | None:
    if given is None:
        return None
    truth = finite("truth", numbers("truth", given))
    if truth.shape != variable.shape:
        raise ParameterError("truth", f"must have the shape {variable.shape} of {variable}, not {truth.shape}")
    return truth.copy()


def psnr(x: Array, truth: Array) -> float:
    """Return the peak signal-to-noise ratio in decibels, with the truth's largest modulus as the peak."""
    peak, error = float(np.abs(truth).max()) or 1.0, norm(x - truth) / math.sqrt(truth.size)
    return min(20 * (math.log10(peak) - math.log10(error)), _HIGHEST_PSNR) if error else _HIGHEST_PSNR


def picture(array: Array) -> Array:
    """Return an array as a real picture: the middle slice of a volume, and the moduli of complex numbers."""
    is_coloured = array.ndim == 3 and array.shape[2] == 3
    while array.ndim > 2 and not is_coloured:
        array = array[len(array) // 2]
    return np.array(np.abs(array) if array.dtype.kind == "c" else array, float)


def pictures(x: Array, truth: Array | None, data: Array | None) -> dict[str, Any]:
    """Return the extras of a result from which the report draws its pictures."""
    if x.ndim == 1:
        return {} if truth is None else {"picture": "signal", "signal": truth}
    if not x.ndim:
        return {}
    given = {"truth_picture": truth, "data_picture": data, "result_picture": x}
    return {"picture": "recovery"} | {name: picture(each) for name, each in given.items() if each is not None}
