"""Convert a user's NumPy, SciPy or pandas object to an array of floats, or raise an error that names the argument."""

from typing import Any

import numpy as np

from .arrays import Array, any_of
from .errors import ParameterError

_NO_NUMBERS = {"M": "dates", "m": "time spans", "V": "records"}


def numbers(name: str, given: Any, *, real: bool = False, absent: float = np.nan) -> Array:
    """Return an array of float32, float64, complex64 or complex128, perhaps not a copy. None becomes `absent`."""
    if type(given) is float:
        return np.array(given)
    refuse_masked(name, given)
    if hasattr(given, "tocsr"):
        raise ParameterError(name, "must be a dense array; toarray() makes one, with 0 for each missing entry")
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O":
            array = _from_objects(name, array, absent)
        if array.dtype.kind in _NO_NUMBERS:
            raise TypeError(f"it holds {_NO_NUMBERS[array.dtype.kind]}")
        if array.dtype.char not in "fdFD" or not array.dtype.isnative:
            array = array.astype(complex if array.dtype.kind == "c" else float)
    except ParameterError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise ParameterError(name, f"must be a rectangular array of numbers ({error})") from None
    if real and array.dtype.kind == "c":
        raise ParameterError(name, "must be real, not complex")
    return array


def _from_objects(name: str, array: Array, absent: float) -> Array:
    """Convert an array of objects, such as NumPy makes of a list with None or of a DataFrame of mixed types."""
    values = array.reshape(-1).tolist()
    kinds = set(map(type, values))
    for kind in kinds:
        if kind.__name__ in ("NAType", "NaTType"):
            place = _place(array.shape, list(map(type, values)).index(kind))
            raise ParameterError(name, f"has a missing value at entry {place}")
        if issubclass(kind, np.datetime64 | np.timedelta64):
            raise TypeError("it holds dates or time spans")
    if type(None) in kinds:
        values = [absent if each is None else each for each in values]
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    return np.array(values, complex if is_complex else float).reshape(array.shape)


def refuse_masked(name: str, given: Any) -> None:
    """Raise an error for masked entries, since NumPy would drop the mask and use whatever lies under it."""
    parts = given if isinstance(given, list | tuple) else [given]
    # Asking by name spares the import of numpy.ma.
    if any(hasattr(part, "filled") and np.ma.is_masked(part) for part in parts):
        raise ParameterError(name, "has masked entries; say what they stand for with filled(value)")


def finite(name: str, array: Array) -> Array:
    return _refuse_entries(name, array, ~np.isfinite(array), "must be finite")


def finite_array(name: str, given: Any, ndim: int | tuple[int, ...], *, real: bool = False) -> Array:
    """Return a finite, non-empty, contiguous array of float64 or complex128 with `ndim` axes."""
    array = numbers(name, given, real=real)
    allowed = (ndim,) if isinstance(ndim, int) else ndim
    if array.ndim not in allowed or array.size == 0:
        dimensions = " or ".join(map(str, allowed))
        raise ParameterError(name, f"must be a non-empty array of {dimensions} dimensions, not of shape {array.shape}")
    return finite(name, np.asarray(array, complex if array.dtype.kind == "c" else float, order="C"))


def bounds(name: str, given: Any, absent: float) -> Array:
    """Return lower or upper bounds as a real array. `absent` is the infinity that, like None, means no bound."""
    array = numbers(name, given, real=True, absent=absent)
    is_wrong = np.isnan(array) | (array == -absent)
    if any_of(is_wrong):
        wrong = np.flatnonzero(is_wrong)
        cause = f"cannot be {array.flat[wrong[0]]}, as entry {wrong[0]} is; None or {absent} means no bound"
        raise ParameterError(name, cause)
    return array


def non_negative(name: str, array: Array) -> Array:
    _refuse_entries(name, array, np.isnan(array), "must be a number")
    return _refuse_entries(name, array, array < 0, "must not be negative, or the function is not convex")


def _refuse_entries(name: str, array: Array, wrong: Array, demand: str) -> Array:
    if any_of(wrong):
        first = int(np.argmax(wrong))
        where = f"entry {_place(array.shape, first)}" if array.ndim else "it"
        raise ParameterError(name, f"{demand}, but {where} is {array.flat[first]}")
    return array


def _place(shape: tuple[int, ...], flat: int) -> list[int]:
    return [int(index) for index in np.unravel_index(flat, shape)]
