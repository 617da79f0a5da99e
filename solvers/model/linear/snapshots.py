"""The model's own copies of matrices and functions, which keep the values that they had when they were written."""

import copy
import zlib
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ...functions import Function, Smooth
from ...operators import Dense, Operator
from ...operators.foreign.convert import named_operator
from ...runtime.arrays import Array

_LIBRARY = __name__.removesuffix("model.linear.snapshots")
_in_use: WeakValueDictionary[tuple[Any, ...], Operator] = WeakValueDictionary()


def snapshot(name: str, given: Any) -> Operator:
    """Return `given` as an operator that later changes to a dense or sparse matrix do not affect.

    Equal matrices share one copy, so a loop that uses one matrix in every step stores it once. An object that is an
    operator already is not copied.
    """
    operator = named_operator(name, given)
    if operator is given or operator.stored_as is None:
        return operator
    arrays = _arrays(operator)
    key = (operator.shape, operator.dtype, *(zlib.crc32(each.data) for each in arrays))
    known = _in_use.get(key)
    if known is not None and all(map(np.array_equal, arrays, _arrays(known))):
        return known
    # A sparse matrix, and an array of another type or order, were copied by the conversion.
    if operator.stored_as == "dense" and np.may_share_memory(arrays[0], given):
        operator = Dense(arrays[0].copy())
    _in_use[key] = operator
    return operator


def snapshot_function(given: Any) -> Any:
    """Return a function of this library with its own copy of its data. An object of a user's class is not copied."""
    if isinstance(given, np.ndarray):
        return given.copy()
    if type(given) in (list, tuple):
        return type(given)(map(snapshot_function, given))
    if type(given) is Dense and given.squared_norm is None:
        return snapshot("the matrix", given.matrix())
    if not (isinstance(given, Function | Smooth) and type(given).__module__.startswith(_LIBRARY)):
        return given
    own = copy.copy(given)
    vars(own).update({name: snapshot_function(value) for name, value in vars(given).items()})
    return own


def _arrays(operator: Operator) -> list[Array]:
    entries = operator.matrix()
    return [entries] if operator.stored_as == "dense" else [entries.indptr, entries.indices, entries.data]
