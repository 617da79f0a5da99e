"""Variables, and affine expressions of them."""

import itertools
import math
import uuid
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, NoReturn, Self
from weakref import WeakValueDictionary

import numpy as np
import scipy.sparse

from ...operators import Diagonal, Operator
from ...operators.shaped import Shape, checked_axes, checked_shape
from ...runtime.arrays import Array, any_of
from ...runtime.inputs import bounds, finite, numbers
from ...runtime.parameters import checked
from ..errors import TO_CVXPY, Formula, ModelError, naming, shortened, shown
from ..linear.pieces import Piece, Subexpression, compacted, dependencies, evaluated, merged
from ..linear.snapshots import snapshot
from ..linear.stages import Broadcast, Embedding, MatrixProduct, RealPart, Selection, Transposed, WeightedCopies
from .dispatch import SymbolicArray
from .entrywise import Entrywise
from .norms import Multiplier
from .terms import Constraint, Objective, compared

NOT_LINEAR = "a product of two variables is not linear"
_NO_TERMS = "a term or a constraint cannot be part of an expression"
_serials = itertools.count(1)
_variables: "WeakValueDictionary[uuid.UUID, Variable]" = WeakValueDictionary()


class Expression(SymbolicArray):
    """An array that depends affinely on variables.

    Expressions are built from a `Variable` by arithmetic, indexing, NumPy's linear functions and maps such as `grad`.
    Comparing one by `<=`, `>=` or `==` gives a constraint. An expression never changes, and shares no memory with the
    data that it was written with. It is the sum of its linear `pieces` and its `offset`, a number or a flat vector.
    """

    is_loose = False
    """Whether it is the output of `apply`, which fits both flat and shaped data of its size."""

    def __init__(
        self, pieces: tuple[Piece, ...], offset: Any, shape: Shape, is_complex: bool, text: str, is_sum: bool = False
    ) -> None:
        # Python evaluates `a == b` as `b == a` if b is of a subclass of a's class. For `A @ x == z` that would change
        # the sign of the dual value, so all expressions but variables get a sibling class of `Variable`.
        if type(self) is Expression:
            self.__class__ = _Compound
        self.pieces, self.offset, self.shape, self.is_complex = pieces, offset, shape, is_complex
        self.text, self.is_sum = shortened(text), is_sum
        self.size, self.ndim = math.prod(shape), len(shape)
        # A masked array leaves `masked - x` to this class only if it finds None here. NumPy itself asks the class.
        vars(self)["__array_ufunc__"] = None

    def __repr__(self) -> str:
        return f"<{self.text}, of shape {self.shape}>"

    def __str__(self) -> str:
        return self.text

    def __hash__(self) -> int:
        return id(self)

    def __deepcopy__(self, memo: Any) -> Self:
        return self

    def __getstate__(self) -> tuple[list[Subexpression], dict[str, Any]]:
        # With the subexpressions first and in order, pickle does not recurse through the steps of a recurrence.
        return dependencies(self.pieces)[1], vars(self)

    def __setstate__(self, state: tuple[list[Subexpression], dict[str, Any]]) -> None:
        vars(self).update(state[1])

    def value_at(self, values: Mapping["Variable", Array]) -> Array:
        """Return the value for the given values of the variables. `result[expression]` calls this."""
        for variable in dependencies(self.pieces)[0]:
            if variable not in values:
                raise ModelError(variable.text, "is no variable of the model that was solved")
        total = evaluated(Subexpression(self.pieces, self.size, self.is_complex), values)
        total += self.offset
        return total.reshape(self.shape)

    @cached_property
    def _compact_pieces(self) -> tuple[Piece, ...]:
        """The pieces that longer expressions are built from. They are cached so that all share one subexpression."""
        return compacted(self.pieces, self.size, self.is_complex)

    def through(self, stage: Operator, shape: Shape, is_complex: bool, offset: Any, text: str) -> "Expression":
        """Return the stage's product with the linear part, plus a new offset."""
        pieces = tuple(piece._replace(stages=(*piece.stages, stage)) for piece in self._compact_pieces)
        return Expression(pieces, offset, tuple(shape), is_complex, text)

    def mapped(self, operator: Operator, shape: Shape, text: str) -> "Expression":
        """Return the operator's product with the flattened expression."""
        own = self.as_complex() if operator.dtype.kind == "c" else self
        offset: Any = 0.0
        if any_of(own.offset):
            dtype = complex if own.is_complex else float
            offset = np.array(operator.apply(np.full(own.size, own.offset, dtype)), dtype)
        return own.through(operator, shape, own.is_complex, offset, text)

    def renamed(self, text: str) -> "Expression":
        """Return the same expression with another text for messages."""
        return Expression(self.pieces, self.offset, self.shape, self.is_complex, text)

    def as_complex(self) -> "Expression":
        """Return the expression with complex entries."""
        if self.is_complex:
            return self
        return self.through(Embedding(self.size), self.shape, True, self.offset, self.text)

    def broadcast(self, shape: Shape) -> "Expression":
        """Return the expression repeated to this shape, by NumPy's rules."""
        if shape == self.shape:
            return self
        if math.prod(shape) == self.size:
            return Expression(self.pieces, self.offset, shape, self.is_complex, self.text)
        return self.mapped(Broadcast(self.shape, shape), shape, self.text)

    def _times(self, factor: float, text: str) -> "Expression":
        pieces = tuple(piece._replace(scale=piece.scale * factor) for piece in self.pieces)
        return Expression(pieces, self.offset * factor, self.shape, self.is_complex, text).loose(self.is_loose)

    def loose(self, is_loose: bool) -> "Expression":
        """Set `is_loose` of an expression that has just been made, and return it."""
        self.is_loose = is_loose
        return self

    def fitted(self, given: Array) -> Array:
        """Return the data in this expression's shape if `is_loose` and one of the two is flat, else as they are."""
        fits = self.is_loose and given.size == self.size and 1 in (given.ndim, self.ndim)
        return given.reshape(self.shape) if fits else given

    def plus(self, other: Any, sign: float, text: str) -> "Expression":
        """Return self + sign * other."""
        if not isinstance(other, Expression):
            other = constant(self.fitted(data(other, text, _NO_TERMS)), text)
        shape = joint_shape(self.shape, other.shape, text)
        is_complex = self.is_complex or other.is_complex
        left, right = ((each.as_complex() if is_complex else each).broadcast(shape) for each in (self, other))
        pieces = left.pieces
        if right.pieces:
            added = (each._replace(scale=sign * each.scale) for each in right._compact_pieces)
            pieces = merged((*left._compact_pieces, *added))
        offset = left.offset + sign * right.offset
        return Expression(pieces, offset, shape, is_complex, text, True).loose(self.is_loose)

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
        return self._multiplied(data(other, text, NOT_LINEAR), text)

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
            return self.mapped(WeightedCopies(factors), shape, text)
        return self.broadcast(shape).mapped(Diagonal(np.broadcast_to(factors, shape).flatten()), shape, text)

    def __rmatmul__(self, A: Any) -> "Expression":
        text = f"{shown(A)} @ {shown(self, is_factor=True)}"
        if isinstance(A, Operator) or hasattr(A, "matvec"):
            return self._operator_product(A, text)
        matrix = _factor(A, text)
        if not self.ndim or matrix.shape[-1] != self.shape[-min(self.ndim, 2)]:
            advice = "; apply(A, x) acts on the flattened x" if matrix.shape[-1] == self.size else ""
            raise ModelError(text, f"the shapes {matrix.shape} and {self.shape} do not fit{advice}")
        return self._contracted(matrix, max(self.ndim - 2, 0), text)

    def __matmul__(self, B: Any) -> "Expression":
        text = f"{shown(self, is_factor=True)} @ {shown(B)}"
        matrix = _factor(B, text)
        if not self.ndim or matrix.shape[0] != self.shape[-1]:
            raise ModelError(text, f"the shapes {self.shape} and {matrix.shape} do not fit")
        return self._contracted(matrix.T, self.ndim - 1, text)

    def _contracted(self, matrix: Any, axis: int, text: str) -> "Expression":
        """Return the product of a matrix with this axis. A vector in place of the matrix removes the axis."""
        with naming(text):
            operator = snapshot("the matrix", matrix.reshape(1, -1) if matrix.ndim == 1 else matrix)
        others = (*self.shape[:axis], *self.shape[axis + 1 :])
        shape = (*matrix.shape[:-1], *others)
        stage = MatrixProduct(operator, math.prod(others)) if others else operator
        product = self._with_axis_moved(axis, 0).mapped(stage, shape, text)
        return product._with_axis_moved(0, axis) if matrix.ndim == 2 else product

    def _with_axis_moved(self, source: int, destination: int) -> "Expression":
        if source == destination:
            return self
        return self._permuted(np.moveaxis(np.arange(self.size).reshape(self.shape), source, destination), self.text)

    def _permuted(self, order: Array, text: str) -> "Expression":
        return self.mapped(Selection((self.size,), order), order.shape, text)

    def _operator_product(self, A: Any, text: str) -> "Expression":
        """Return the product with an operator, which by its definition acts on flattened arrays."""
        with naming(text):
            operator = snapshot("the matrix", A)
        rows, columns = operator.shape
        if self.ndim == 2 and columns == self.shape[0] and operator.has_entries():
            return self.mapped(MatrixProduct(operator, self.shape[1]), (rows, self.shape[1]), text)
        if columns != self.size:
            raise ModelError(text, f"the shapes {operator.shape} and {self.shape} do not fit")
        return self.mapped(operator, (rows,), text)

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
        """Return the same entries in another shape, in C order."""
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
        return self._permuted(np.arange(self.size).reshape(self.shape).T, f"{shown(self, is_factor=True)}.T")

    @property
    def real(self) -> "Expression":
        if not self.is_complex:
            return self
        text = f"{shown(self, is_factor=True)}.real"
        return self.through(RealPart(self.size), self.shape, False, np.real(self.offset) * 1.0, text)

    @property
    def imag(self) -> "Expression":
        return ((-1j * self).real if self.is_complex else 0 * self).renamed(f"{shown(self, is_factor=True)}.imag")

    def conj(self) -> "Expression":
        """Return the complex conjugate."""
        return (2 * self.real - self).renamed(f"{shown(self, is_factor=True)}.conj()") if self.is_complex else self

    def sum(self, axis: Any = None, *, keepdims: bool = False) -> "Expression":
        """Return the sum of all entries, or the sums along the given axes."""
        return self._summed("sum", axis, keepdims)

    def mean(self, axis: Any = None, *, keepdims: bool = False) -> "Expression":
        """Return the mean of all entries, or the means along the given axes."""
        total = self._summed("mean", axis, keepdims)
        return total._times(total.size / self.size, total.text)

    def _summed(self, name: str, axis: Any, keepdims: bool) -> "Expression":
        text = f"{shown(self, is_factor=True)}.{name}({'' if axis is None else axis})"
        with naming(text):
            axes = checked_axes(axis, self.ndim)
        kept = tuple(1 if each in axes else length for each, length in enumerate(self.shape))
        shape = tuple(length for each, length in enumerate(self.shape) if each not in axes)
        return self.mapped(Transposed(Broadcast(kept, self.shape)), kept if keepdims else shape, text)

    def _compared(self, relation: str, other: Any) -> Constraint:
        if isinstance(other, Objective):
            return compared(self, relation, other)
        text = f"{self} {relation} {shown(other)}"
        limit: Any = 0.0
        if relation != "==" and not isinstance(other, Expression):
            # A bound may be infinite, so it cannot become a part of the offset.
            with naming(text):
                given = bounds("the bound", other, np.inf if relation == "<=" else -np.inf).astype(float)
            given = self.fitted(given) if given.ndim else given
            difference = self.plus(np.zeros(given.shape), -1.0, text) if given.ndim else self
            limit = np.broadcast_to(given, difference.shape).flatten() if given.ndim else float(given)
        else:
            difference = self.plus(other, -1.0, text)
        if relation != "==" and difference.is_complex:
            raise ModelError(text, "complex numbers have no order")
        box = Entrywise(lower=-np.inf if relation == "<=" else limit, upper=np.inf if relation == ">=" else limit)
        return Constraint(text, difference, box, Multiplier(-1.0 if relation == ">=" else 1.0, difference.shape))

    def __ge__(self, other: Any) -> Constraint:
        return self._compared(">=", other)

    def __le__(self, other: Any) -> Constraint:
        return self._compared("<=", other)

    def __eq__(self, other: Any) -> Constraint:  # type: ignore[override]
        return self._compared("==", other)

    def __ne__(self, other: Any) -> NoReturn:  # type: ignore[override]
        raise ModelError(f"{self} != {shown(other)}", "is not convex")

    def __pow__(self, power: Any) -> NoReturn:
        raise ModelError(f"{shown(self, is_factor=True)} ** {shown(power)}", "is not linear; see sum_squares")

    def __abs__(self) -> NoReturn:
        raise ModelError(f"abs({self})", "is not linear; see norm1 and norm_inf")

    def __rtruediv__(self, other: Any) -> NoReturn:
        raise ModelError(f"{shown(other)} / {shown(self, is_factor=True)}", "dividing by a variable is not linear")


class _Compound(Expression):
    """An expression that is no bare variable."""


class Variable(Expression):
    """An unknown array. A copy of a variable, also one made by pickle, is the variable itself.

    Parameters
    ----------
    shape
        A length or a tuple of lengths. By default the variable is one number.
    complex
        Whether its entries are complex.
    name
        Its name in messages and in the printed model.
    """

    def __init__(self, shape: Any = (), complex: bool = False, name: str | None = None) -> None:
        self.serial = next(_serials)
        with naming(f"Variable({shape if np.size(shape) <= 32 else shown(shape)})"):
            lengths = () if isinstance(shape, tuple) and not shape else checked_shape(shape)
            is_complex, name = checked("complex", complex, bool), checked("name", name, str | None)
        super().__init__((Piece(self),), 0.0, lengths, is_complex, name or f"x{self.serial}")
        self._identity = uuid.uuid4()
        _variables[self._identity] = self

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: value for name, value in vars(self).items() if name not in ("pieces", "_compact_pieces")}
        return _restored, (type(self), state)


def _restored(kind: type[Variable], state: dict[str, Any]) -> Variable:
    """Return the variable that was pickled if it exists in this process, and otherwise create it."""
    variable = kind.__new__(kind)
    vars(variable).update(state, pieces=(Piece(variable),))
    return _variables.setdefault(variable._identity, variable)


def _factor(given: Any, text: str) -> Any:
    """Return the constant side of a product with @, as a dense or sparse array of one or two axes."""
    if isinstance(given, Formula):
        raise ModelError(text, NOT_LINEAR)
    with naming(text):
        matrix = given if scipy.sparse.issparse(given) else numbers("the matrix", given)
    if matrix.ndim not in (1, 2):
        raise ModelError(text, f"@ needs a vector or a matrix, not an array of shape {matrix.shape}")
    return matrix


def data(given: Any, text: str, if_variable: str) -> Array:
    """Return a finite array in double precision. It may be the user's own, so a caller that keeps it must copy it."""
    if isinstance(given, Formula):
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
    """Return the argument of a map or a term, or raise `ModelError` if it is no expression."""
    if isinstance(given, Objective | Constraint):
        cause = f"has no prox here: its argument must be linear in the variables, and {given} is not"
        raise ModelError(text, f"{cause}; {TO_CVXPY}")
    if not isinstance(given, Expression):
        raise ModelError(text, f"its argument must depend on a Variable, and {shown(given)} does not")
    return given


def joint_shape(left: Shape, right: Shape, text: str) -> Shape:
    """Return the broadcast shape. A column with a vector of the same length is refused as a likely mistake."""
    if left == right or not right:
        return left
    try:
        shape = np.broadcast_shapes(left, right)
    except ValueError:
        shape = None
    is_one_size = math.prod(left) == math.prod(right)
    if shape is None or (is_one_size and len(left) != len(right) and math.prod(shape) > math.prod(left)):
        advice = "; reshape one of them" if is_one_size else ""
        advice += ", or give both all axes, as in u[:, None] + v[None, :]" if shape else ""
        raise ModelError(text, f"the shapes {left} and {right} do not fit{advice}")
    return shape


def _shown_index(index: Any) -> str:
    if isinstance(index, slice):
        ends = (index.start, index.stop) if index.step is None else (index.start, index.stop, index.step)
        return ":".join("" if each is None else str(each) for each in ends)
    return "..." if index is ... else "None" if index is None else shown(index)
