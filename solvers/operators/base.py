"""The interface of a linear map, and the abilities that one can declare."""

from abc import abstractmethod
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..runtime.abilities import Declaring
from ..runtime.arrays import Array, Factors
from ..runtime.parameters import NonNegative, checked


class PlacedBlock(NamedTuple):
    """`scale` times `operator`, as the block of a larger operator that begins at `row` and `column`."""

    row: int
    column: int
    scale: float
    operator: "Operator"


class Difference(NamedTuple):
    """Field `target` of the result holds `weight` times the forward differences of field `source` along `axis`."""

    target: int
    source: int
    axis: int
    weight: float = 1.0


class Operator(Declaring):
    """A linear map between flat vectors. A subclass must write `apply` and `adjoint`.

    All else declares an ability, from which scaling, `error`, `auto` and the fused kernels learn what they may do. A
    subclass that overrides a product loses the declarations of its parent.

    Parameters
    ----------
    shape
        The numbers of rows and columns.
    dtype
        The type of the entries.
    squared_norm
        An upper bound on |A|², where one is known. It spares an estimate.

    Attributes
    ----------
    stored_as
        "dense" or "sparse" if the products do no more than multiply by `matrix()`, so that a scaled copy or a fused
        kernel may replace them.
    is_stencil
        Whether the same pattern repeats over an array, so that all rows share a unit and all columns do.
    """

    _MATHEMATICS: ClassVar[tuple[str, ...]] = ("apply", "adjoint")
    _ABILITIES = (
        *("squared_norm", "squared_frobenius", "matrix", "has_entries", "stored_as", "is_stencil"),
        *("as_diagonal", "as_blocks", "as_differences", "as_image_gradient"),
    )

    squared_norm: float | None = None
    stored_as: Literal["dense", "sparse"] | None = None
    is_stencil: bool = False

    def __init__(self, shape: tuple[int, int], dtype: DTypeLike = float, squared_norm: float | None = None) -> None:
        self.shape = (int(shape[0]), int(shape[1]))
        self.dtype = floating(dtype)
        if squared_norm is not None:  # None would hide a bound that the class declares
            self.squared_norm = checked("squared_norm", squared_norm, NonNegative)

    @abstractmethod
    def apply(self, x: Array, out: Array | None = None) -> Array:
        """Return Ax. If `out` is given, which is contiguous and does not overlap x, the product is written there."""

    @abstractmethod
    def adjoint(self, y: Array, out: Array | None = None) -> Array:
        """Return A'y, with the conjugate transpose. `out` is as in `apply`."""

    def squared_frobenius(self) -> float | None:
        """Return the sum of the squared entries, or None if that would take products."""
        return None

    def matrix(self) -> Any:
        """Return the entries as an array or a SciPy sparse array, or None if only the products are known."""
        return None

    def has_entries(self) -> bool:
        """Tell whether the entries are data, so that each row and column may have a unit of its own."""
        return not self.is_stencil and type(self).matrix is not Operator.matrix

    def as_diagonal(self) -> Factors | None:
        """Return the diagonal of a diagonal map, as one number for a multiple of the identity, and else None."""
        return None

    def as_blocks(self) -> list[PlacedBlock]:
        """Return the blocks whose sum is this map. One that is not built of blocks is its own only block."""
        return [PlacedBlock(0, 0, 1.0, self)]

    def as_differences(self) -> tuple[tuple[int, ...], list[Difference]] | None:
        """Return the grid and the terms of a map that takes forward differences, zero at the far edge, of fields."""
        return None

    def as_image_gradient(self) -> tuple[int, int, int] | None:
        """Return the channels, height and width of the images of which this map is the `Gradient`, else None."""
        return None


def floating(dtype: DTypeLike) -> np.dtype[Any]:
    """Return the type to compute in: single or double precision, never whole numbers."""
    given = np.dtype(dtype)
    return np.dtype(given.char if given.char in "fdFD" else complex if given.kind == "c" else float)


def deliver(result: Array, out: Array | None) -> Array:
    """Return the result in `out`, if that is given, for a product that cannot be computed in place."""
    if out is None:
        return result
    out[:] = result
    return out
