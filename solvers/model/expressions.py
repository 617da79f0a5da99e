"""Variables, and affine expressions of them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse

from ..arrays import Array
from ..inputs import finite, numbers
from ..operators import CoilMaps, Diagonal, Operator
from ..operators.convert import named_operator
from ..operators.shaped import Shape, checked_axes, checked_shape
from ..parameters import checked
from .constraints import compared
from .errors import ModelError, naming, shortened, shown
from .stages import Broadcast, Embedding, MatrixProduct, RealPart, Selection, Transposed
from .terms import Constraint, Objective

_NO_TERMS = "a term or a constraint cannot be part of an expression"
_serials = itertools.count(1)


class Piece(NamedTuple):
    """`scale` times what the stages, one after the other, make of a variable."""

    variable: "Variable"
    scale: float = 1.0
    stages: tuple[Operator, ...] = ()


class Expression:
    """An array that depends affinely on variables: the sum of its pieces and its offset, a number or a flat vector."""

    # NumPy and pandas then leave `array * x` and `array <= x` to this class.
    __array_ufunc__ = None
    __pandas_priority__ = 5000
    is_sum = property(lambda self: self._is_sum)
    is_loose = False
    """Whether it is the output of `apply`, which fits both flat and shaped data of its size."""

    def __init__(
        self, pieces: tuple[Piece, ...], offset: Any, shape: Shape, is_complex: bool, text: str, is_sum: bool = False
    ) -> None:
        self.pieces, self.offset, self.shape, self.is_complex = pieces, offset, shape, is_complex
        self.text, self._is_sum = shortened(text), is_sum
        self.size, self.ndim = math.prod(shape), len(shape)

    def __repr__(self) -> str:
        return f"<{self.text}, of shape {self.shape}>"

    def __str__(self) -> str:
        return self.text

    def __hash__(self) -> int:
        return id(self)

    def value_at(self, values: Mapping["Variable", Array]) -> Array:
        """`result[expression]`."""
        total = np.zeros(self.size, complex if self.is_complex else float) + self.offset
        for variable, scale, stages in self.pieces:
            if variable not in values:
                raise ModelError(variable.text, "is no variable of the model that was solved")
            v = values[variable].reshape(-1)
            for stage in stages:
                v = stage.apply(v)
            total += scale * v
        return total.reshape(self.shape)

    def mapped(self, operator: Operator, shape: Shape, text: str) -> "Expression":
        """The operator's product with the flattened expression."""
        own = self.as_complex() if operator.dtype.kind == "c" else self
        pieces = tuple(piece._replace(stages=(*piece.stages, operator)) for piece in own.pieces)
        offset: Any = 0.0
        if np.any(own.offset):
            dtype = complex if own.is_complex else float
            offset = np.array(operator.apply(np.full(own.size, own.offset, dtype)), dtype)
        return Expression(pieces, offset, tuple(shape), own.is_complex, text)

    def as_complex(self) -> "Expression":
        if self.is_complex:
            return self
        embedding = Embedding(self.size)
        pieces = tuple(piece._replace(stages=(*piece.stages, embedding)) for piece in self.pieces)
        return Expression(pieces, self.offset, self.shape, True, self.text, self.is_sum)

    def broadcast(self, shape: Shape) -> "Expression":
        if math.prod(shape) == self.size:
            return Expression(self.pieces, self.offset, shape, self.is_complex, self.text)
        return self.mapped(Broadcast(self.shape, shape), shape, self.text)

    def _times(self, factor: float, text: str) -> "Expression":
        pieces = tuple(piece._replace(scale=piece.scale * factor) for piece in self.pieces)
        return Expression(pieces, self.offset * factor, self.shape, self.is_complex, text).loose(self.is_loose)

    def loose(self, is_loose: bool) -> "Expression":
        self.is_loose = is_loose
        return self

    def fitted(self, given: Array) -> Array:
        """Data in this expression's shape, if it is loose and one of the two is flat."""
        fits = self.is_loose and given.size == self.size and 1 in (given.ndim, self.ndim)
        return given.reshape(self.shape) if fits else given

    def plus(self, other: Any, sign: float, text: str) -> "Expression":
        """self + sign * other"""
        if not isinstance(other, Expression):
            other = constant(self.fitted(data(other, text, _NO_TERMS)), text)
        shape = joint_shape(self.shape, other.shape, text)
        is_complex = self.is_complex or other.is_complex
        left, right = ((each.as_complex() if is_complex else each).broadcast(shape) for each in (self, other))
        merged: dict[tuple[Any, ...], Piece] = {}
        for piece in left.pieces + tuple(each._replace(scale=sign * each.scale) for each in right.pieces):
            key = (id(piece.variable), *map(id, piece.stages))
            merged[key] = piece._replace(scale=piece.scale + merged[key].scale) if key in merged else piece
        offset = left.offset + sign * right.offset
        return Expression(tuple(merged.values()), offset, shape, is_complex, text, True).loose(self.is_loose)

    def __add__(self, other: Any) -> "Expression":
        if isinstance(other, Objective):
            return NotImplemented
        return self.plus(other, 1.0, f"{self} + {shown(other)}")

    def __radd__(self, other: Any) -> "Expression":
        return self.plus(other, 1.0, f"{shown(other)} + {self}")

    def __sub__(self, other: Any) -> "Expression":
        if isinstance(other, Objective):
            return NotImplemented
        return self.plus(other, -1.0, f"{self} - {shown(other, is_factor=True)}")

    def __rsub__(self, other: Any) -> "Expression":
        return (-self).plus(other, 1.0, f"{shown(other)} - {shown(self, is_factor=True)}")

    def __neg__(self) -> "Expression":
        return self._times(-1.0, f"-{shown(self, is_factor=True)}")

    def __pos__(self) -> "Expression":
        return self

    def __mul__(self, other: Any) -> "Expression":
        text = f"{shown(other, is_factor=True)} * {shown(self, is_factor=True)}"
        if scipy.sparse.issparse(other) or isinstance(other, np.matrix | Operator):
            raise ModelError(text, "* multiplies entry by entry; write @ for a matrix product")
        return self._multiplied(data(other, text, "a product of two variables is not linear"), text)

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Expression":
        text = f"{shown(self, is_factor=True)} / {shown(other, is_factor=True)}"
        divisor = data(other, text, "a quotient of two variables is not linear")
        if not divisor.all():
            raise ModelError(text, "divides by zero")
        return self._multiplied(1 / divisor, text)

    def _multiplied(self, factors: Array, text: str) -> "Expression":
        shape = joint_shape(self.shape, factors.shape, text)
        if not factors.ndim and factors.dtype.kind != "c":
            return self._times(float(factors), text)
        if self.ndim and factors.shape[1:] == self.shape:
            return self.mapped(CoilMaps(factors), shape, text)
        return self.broadcast(shape).mapped(Diagonal(np.broadcast_to(factors, shape).flatten()), shape, text)

    def __rmatmul__(self, A: Any) -> "Expression":
        return self._product(A, f"{shown(A)} @ {shown(self, is_factor=True)}")

    def __matmul__(self, B: Any) -> "Expression":
        text = f"{shown(self, is_factor=True)} @ {shown(B)}"
        matrix = B if scipy.sparse.issparse(B) else data(B, text, "a product of two variables is not linear")
        if not (0 < self.ndim <= 2 and matrix.ndim and matrix.shape[0] == self.shape[-1]):
            raise ModelError(text, f"the shapes {self.shape} and {matrix.shape} do not fit")
        product = self.T._product(matrix.T, text).T
        return Expression(product.pieces, product.offset, product.shape, product.is_complex, text)

    def _product(self, A: Any, text: str) -> "Expression":
        is_vector = False
        if not (scipy.sparse.issparse(A) or isinstance(A, Operator) or hasattr(A, "matvec")):
            A = data(A, text, "a product of two variables is not linear")
            is_vector = A.ndim == 1
        with naming(text):
            operator = named_operator("the matrix", A[None] if is_vector else A)
        rows, columns = operator.shape
        shape = () if is_vector else (rows,)
        if self.ndim == 2 and columns == self.shape[0] and operator.has_entries():
            return self.mapped(MatrixProduct(operator, self.shape[1]), (*shape, self.shape[1]), text)
        if columns != self.size:
            raise ModelError(text, f"the shapes {(*shape, columns)} and {self.shape} do not fit")
        return self.mapped(operator, shape, text)

    def __getitem__(self, index: Any) -> "Expression":
        entries = index if isinstance(index, tuple) else (index,)
        text = f"{shown(self, is_factor=True)}[{', '.join(map(_shown_index, entries))}]"
        try:
            selection = Selection(self.shape, index)
        except (IndexError, TypeError, ValueError) as error:
            raise ModelError(text, f"is no part of an array of shape {self.shape}: {error}") from None
        if not selection.shape[0]:
            raise ModelError(text, "has no entries")
        return self.mapped(selection, selection.output_shape, text)

    def __iter__(self) -> Iterator["Expression"]:
        if not self.ndim:
            raise TypeError(f"{self} is one number, and has no parts")
        return (self[index] for index in range(self.shape[0]))

    def reshape(self, *shape: Any) -> "Expression":
        """In C order, as NumPy's."""
        text = f"{shown(self, is_factor=True)}.reshape({', '.join(map(str, shape))})"
        try:
            new = np.broadcast_to(0, self.size).reshape(*shape).shape
        except (TypeError, ValueError) as error:
            raise ModelError(text, str(error)) from None
        return Expression(self.pieces, self.offset, new, self.is_complex, text)

    def ravel(self) -> "Expression":
        return self.reshape(-1)

    @property
    def T(self) -> "Expression":
        if self.ndim < 2:
            return self
        order = np.arange(self.size).reshape(self.shape).T
        return self.mapped(Selection((self.size,), order), order.shape, f"{shown(self, is_factor=True)}.T")

    @property
    def real(self) -> "Expression":
        if not self.is_complex:
            return self
        stage = RealPart(self.size)
        pieces = tuple(piece._replace(stages=(*piece.stages, stage)) for piece in self.pieces)
        return Expression(pieces, np.real(self.offset) * 1.0, self.shape, False, f"{shown(self, is_factor=True)}.real")

    def sum(self, axis: Any = None) -> "Expression":
        """Of all entries, or along the given axes."""
        text = f"{shown(self, is_factor=True)}.sum({'' if axis is None else axis})"
        with naming(text):
            axes = checked_axes(axis, self.ndim)
        kept = tuple(1 if each in axes else length for each, length in enumerate(self.shape))
        shape = tuple(length for each, length in enumerate(self.shape) if each not in axes)
        return self.mapped(Transposed(Broadcast(kept, self.shape)), shape, text)

    def __ge__(self, other: Any) -> Constraint:
        return compared(self, ">=", other)

    def __le__(self, other: Any) -> Constraint:
        return compared(self, "<=", other)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return compared(self, "==", other)

    def __gt__(self, other: Any) -> NoReturn:
        raise ModelError(f"{self} > {shown(other)}", "a strict bound has no minimiser; write >=")

    def __lt__(self, other: Any) -> NoReturn:
        raise ModelError(f"{self} < {shown(other)}", "a strict bound has no minimiser; write <=")

    def __ne__(self, other: Any) -> NoReturn:  # type: ignore[override]
        raise ModelError(f"{self} != {shown(other)}", "is not convex")

    def __pow__(self, power: Any) -> NoReturn:
        raise ModelError(f"{shown(self, is_factor=True)} ** {shown(power)}", "is not linear; see sum_squares")

    def __abs__(self) -> NoReturn:
        raise ModelError(f"abs({self})", "is not linear; see norm1 and norm_inf")

    def __rtruediv__(self, other: Any) -> NoReturn:
        raise ModelError(f"{shown(other)} / {shown(self, is_factor=True)}", "dividing by a variable is not linear")


class Variable(Expression):
    """An unknown array. `name` is for messages and the printed model."""

    def __init__(self, shape: Any = (), complex: bool = False, name: str | None = None) -> None:
        self.serial = next(_serials)
        with naming(f"Variable({shape if np.size(shape) <= 32 else shown(shape)})"):
            lengths = () if isinstance(shape, tuple) and not shape else checked_shape(shape)
            is_complex, name = checked("complex", complex, bool), checked("name", name, str | None)
        super().__init__((Piece(self),), 0.0, lengths, is_complex, name or f"x{self.serial}")


def data(given: Any, text: str, if_variable: str) -> Array:
    """A finite array in double precision."""
    if isinstance(given, Expression | Objective | Constraint):
        raise ModelError(text, if_variable)
    with naming(text):
        array = finite("the data", numbers("the data", given))
    if not array.size:
        raise ModelError(text, "the data have no entries")
    return array.astype(np.result_type(array, float), copy=False)


def constant(given: Any, text: str) -> Expression:
    array = data(given, text, _NO_TERMS)
    offset = array.reshape(-1) if array.ndim else array.item()
    return Expression((), offset, array.shape, array.dtype.kind == "c", shown(given))


def expression(given: Any, text: str) -> Expression:
    """The argument of a map or a term."""
    if isinstance(given, Objective | Constraint):
        raise ModelError(text, f"has no prox here: its argument must be linear in the variables, and {given} is not")
    if not isinstance(given, Expression):
        raise ModelError(text, f"its argument must depend on a Variable, and {shown(given)} does not")
    return given


def joint_shape(left: Shape, right: Shape, text: str) -> Shape:
    """NumPy's, except that a column beside a row or a vector of its own length is nearly always a slip."""
    try:
        shape = np.broadcast_shapes(left, right)
    except ValueError:
        shape = None
    is_one_size = math.prod(left) == math.prod(right)
    if shape is None or (is_one_size and math.prod(shape) > math.prod(left)):
        advice = "; reshape one of them" if is_one_size else ""
        raise ModelError(text, f"the shapes {left} and {right} do not fit{advice}")
    return shape


def _shown_index(index: Any) -> str:
    if isinstance(index, slice):
        ends = (index.start, index.stop) if index.step is None else (index.start, index.stop, index.step)
        return ":".join("" if each is None else str(each) for each in ends)
    return "..." if index is ... else "None" if index is None else shown(index)
