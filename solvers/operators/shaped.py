"""The base of operators that map arrays to arrays, and the checks of shapes and axes."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.arrays import Array
from ..runtime.errors import ParameterError
from ..runtime.parameters import Size, checked
from .base import Operator

Shape = tuple[int, ...]


class Shaped(Operator):
    """A map from arrays of `input_shape` to arrays of `output_shape`, both flattened in C order.

    A subclass's products get contiguous vectors of the right sizes and of one type, as compiled loops need them.
    """

    _MATHEMATICS = ("apply", "adjoint", "_apply", "_adjoint")
    is_stencil = True

    def __init__(self, input_shape: Shape, output_shape: Shape, dtype: DTypeLike, squared_norm: float | None) -> None:
        self.input_shape, self.output_shape = input_shape, output_shape
        super().__init__((math.prod(output_shape), math.prod(input_shape)), dtype, squared_norm)

    @abstractmethod
    def _apply(self, x: Array, out: Array) -> None: ...

    @abstractmethod
    def _adjoint(self, y: Array, out: Array) -> None: ...

    def apply(self, x: Array, out: Array | None = None) -> Array:
        x, out = self._checked_vectors("x", x, out, *self.shape)
        self._apply(x, out)
        return out

    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        y, out = self._checked_vectors("y", y, out, *self.shape[::-1])
        self._adjoint(y, out)
        return out

    def _checked_vectors(self, name: str, v: Array, out: Array | None, rows: int, columns: int) -> tuple[Array, Array]:
        v = np.asarray(v)
        if v.shape != (columns,):
            shape = self.input_shape if name == "x" else self.output_shape
            if v.shape != shape:
                raise ParameterError(name, f"must have the shape {shape}, or be that flattened, not {v.shape}")
        if out is None:
            out = np.empty(rows, np.result_type(self.dtype, v))
        elif out.shape != (rows,) or not out.flags.c_contiguous:
            raise ParameterError("out", f"must be a contiguous vector of {rows} entries")
        elif out.dtype.kind != "c" and (out.dtype.kind != "f" or "c" in (v.dtype.kind, self.dtype.kind)):
            raise ParameterError("out", f"of {out.dtype} cannot hold a product of {np.result_type(self.dtype, v)}")
        return np.ascontiguousarray(v, out.dtype).reshape(-1), out


def checked_shape(given: Any, name: str = "shape") -> Shape:
    lengths = given if isinstance(given, Sequence) or np.ndim(given) else [given]
    if isinstance(given, str) or not len(lengths) or np.ndim(lengths[0]):
        raise ParameterError(name, "must be one or more whole numbers, such as image.shape")
    return tuple(checked(name, length, Size) for length in lengths)


def checked_axes(given: Any, ndim: int) -> Shape:
    """Return the axes as non-negative numbers. None stands for all axes, and negative ones count from the end."""
    if given is None:
        return tuple(range(ndim))
    axes = [checked("axes", axis, int) for axis in (given if np.ndim(given) else [given])]
    if not axes or not all(-ndim <= axis < ndim for axis in axes) or len({axis % ndim for axis in axes}) < len(axes):
        raise ParameterError("axes", f"must be one or more distinct axes of an array that has {ndim}, not {given}")
    return tuple(axis % ndim for axis in axes)
