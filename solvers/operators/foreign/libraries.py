"""The operators of other libraries, known by their interfaces so that none need be imported."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ..shaped import Shape


class Foreign(NamedTuple):
    """The products of another library's operator on flat vectors, and the shapes that the library gives those."""

    apply: Callable[[Array], Any]
    adjoint: Callable[[Array], Any]
    input_shape: Shape
    output_shape: Shape
    is_complex: bool = False
    """Whether the library says that the operator is complex. If not, its products may be complex all the same."""


def foreign_products(A: Any) -> Foreign | None:
    """Return the products of A if it has the interface of a known library, and else None."""
    if hasattr(A, "matvec") and hasattr(A, "rmatvec"):
        return _scipy(A)
    if hasattr(A, "ishape") and hasattr(A, "oshape"):
        return _sigpy(A)
    if hasattr(A, "domain") and hasattr(A, "range") and hasattr(A, "is_linear"):
        return _odl(A)
    return None


def _scipy(A: Any) -> Foreign:
    """Adapt a SciPy `LinearOperator`. PyLops and ASTRA have the same interface, and their own names for the shapes."""
    rows, columns = A.shape
    shapes = (
        getattr(A, "dims", getattr(A, "vshape", (columns,))),
        getattr(A, "dimsd", getattr(A, "sshape", (rows,))),
    )
    if tuple(np.prod(shape) for shape in shapes) != (columns, rows):
        shapes = (columns,), (rows,)
    input_shape, output_shape = (tuple(map(int, np.atleast_1d(shape))) for shape in shapes)
    return Foreign(A.matvec, A.rmatvec, input_shape, output_shape, np.dtype(getattr(A, "dtype", None)).kind == "c")


def _sigpy(A: Any) -> Foreign:
    input_shape, output_shape = tuple(map(int, A.ishape)), tuple(map(int, A.oshape))
    # SigPy's operators state no type, and some cast their result to the type of the argument.
    is_complex = bool(A(np.random.default_rng(0).random(input_shape) + 0j).imag.any())

    def shaped(v: Array, shape: Shape) -> Array:
        # SigPy's FFT of a real array is in single precision.
        return v.astype(np.result_type(v, 1j) if is_complex else v.dtype, copy=False).reshape(shape)

    products = (lambda x: A(shaped(x, input_shape))), (lambda y: A.H(shaped(y, output_shape)))
    return Foreign(*products, input_shape, output_shape, is_complex)


def _odl(A: Any) -> Foreign:
    """Adapt an ODL operator. ODL's inner products weigh each entry, and we divide the weights out of the adjoint."""
    if not A.is_linear:
        raise ParameterError("A", f"must be linear, and ODL says that this {type(A).__name__} is not")
    if not (hasattr(A.domain, "weighting") and hasattr(A.range, "weighting")):
        raise ParameterError("A", f"must map arrays to arrays, not {A.domain} to {A.range}")
    try:
        adjoint = A.adjoint
    except NotImplementedError:
        raise ParameterError("A", f"needs an adjoint, and ODL has none for this {type(A).__name__}") from None
    inside, outside = _weights(A.domain), _weights(A.range)
    return Foreign(
        lambda x: _flat(A(_element(A.domain, x))),
        lambda y: inside * _flat(adjoint(_element(A.range, y / outside))),
        _shape(A.domain),
        _shape(A.range),
        any(_flat(space.zero()).dtype.kind == "c" for space in (A.domain, A.range)),
    )


def _shape(space: Any) -> Shape:
    if not hasattr(space, "spaces"):
        return tuple(map(int, space.shape))
    shapes = [_shape(part) for part in space.spaces]
    return (len(shapes), *shapes[0]) if len(set(shapes)) == 1 else (sum(map(math.prod, shapes)),)


def _weights(space: Any) -> Array:
    own = np.asarray(getattr(space.weighting, "const", getattr(space.weighting, "array", 1.0)), float)
    if not hasattr(space, "spaces"):
        return np.broadcast_to(own, space.shape).reshape(-1)
    pairs = zip(np.broadcast_to(own, len(space.spaces)), space.spaces, strict=True)
    return np.concatenate([weight * _weights(part) for weight, part in pairs])


def _element(space: Any, v: Array) -> Any:
    if not hasattr(space, "spaces"):
        return space.element((v if space.is_complex else v.real).astype(space.dtype).reshape(space.shape))
    pieces = np.split(v, np.cumsum([math.prod(_shape(part)) for part in space.spaces])[:-1])
    return space.element([_element(part, piece) for part, piece in zip(space.spaces, pieces, strict=True)])


def _flat(element: Any) -> Array:
    if hasattr(element, "parts"):
        return np.concatenate([_flat(part) for part in element.parts])
    return np.asarray(element.asarray()).reshape(-1)
