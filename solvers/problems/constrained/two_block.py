"""The form of problem that ADMM solves: two blocks of variables, coupled by linear equations."""

from typing import Annotated, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...core.records import Measure, Point
from ...core.reduction import Reduced
from ...functions import L1, Blocks, Box, Function, LeastSquares, Linear, Smooth, Zero
from ...functions.base import checked_function, scaled_function
from ...functions.smooth.base import scaled_smooth
from ...functions.smooth.leading import Leading
from ...operators import Diagonal, Identity, Operator
from ...operators.composed.coupling import Coupling
from ...operators.composed.scaled import Scaling, scaled_operator
from ...operators.foreign.convert import named_operator, right_side
from ...reductions.scaling.rescaling import Rescaling, rescaled
from ...runtime.arrays import Array, part
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import Positive, Range
from ..memory import matrix_bytes


class TwoBlock(Problem):
    """Minimise F(x) + G(w) subject to Bw - Kx = b, with F given by its prox or by its gradient.

    The ADMM methods work on the two blocks; all others see one variable (x, w) and the operator [K, -B]. A result's
    `x` is the first block, and `w` the second.

    Parameters
    ----------
    F, G
        Each a `Function`. F may also be a `Smooth`.
    K, B, b
        Two real matrices or operators, and a vector that is 0 by default. B may be a diagonal, or None for I.
    """

    name = "two_block"
    reads = "system"

    def __init__(self, F: Function | Smooth, G: Function, K: Any, B: Any = None, b: ArrayLike | None = None) -> None:
        self.K = named_operator("K", K)
        rows, columns = self.K.shape
        self.B = _second_operator(B, rows)
        self.b = np.zeros(rows) if b is None else right_side("b", b, self.K, "K")
        if "c" in (self.K.dtype.kind, self.B.dtype.kind, self.b.dtype.kind):
            raise ParameterError("K", "must be real, and so must B and b")
        self.F: Function = Zero() if isinstance(F, Smooth) else checked_function("F", F, columns)
        self.smooth_F = F if isinstance(F, Smooth) else None
        self.G = checked_function("G", G, self.B.shape[1])
        f = Blocks((self.F, columns), (G, self.B.shape[1]))
        h = None if self.smooth_F is None else Leading(self.smooth_F, columns)
        super().__init__(f, Linear(-self.b), Coupling(self.K, self.B), h, n=columns)

    @classmethod
    def instance(
        cls,
        n: Annotated[int, Range(at_least=2)] = 10,
        b_size: Positive = 10.0,
        b_dense: bool = False,
        smooth: bool = False,
        seed: int = 0,
        data: Any = None,
    ) -> Self:
        """Generate Gaussian K (3n/2 by n), b and c. F is <c, x> on [-1, 1]^n or, if `smooth`, |x - c|² / 2.

        B = diag(d) with d spaced geometrically from 1 to `b_size`, and G = sum d |w|, so x and the optimum do not
        depend on `b_size`. `b_dense` multiplies B from the left by a well-conditioned random matrix.
        """
        rng = np.random.default_rng(seed)
        K, b = (rng.standard_normal((3 * n // 2, n)), None) if data is None else data
        rows, columns = K.shape
        b = rng.standard_normal(rows) if b is None else b
        c = rng.standard_normal(columns)
        d = np.geomspace(1, b_size, rows)
        B = (np.eye(rows) + rng.standard_normal((rows, rows)) / (4 * rows**0.5)) * d if b_dense else d
        return cls(LeastSquares(Identity(columns), c) if smooth else Box(-1, 1, linear=c), L1(d), K, B, b)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, b_dense: bool = False) -> int:
        rows, first = (3 * n // 2, 14 * n * n + 1000 * n) if data is None else (data[0].shape[0], matrix_bytes(data[0]))
        return first + (25 * rows * rows if b_dense else 0)

    def _rescaled(self) -> Problem:
        return rescaled(self, _BlockRescaling)

    def blocks(self, joined: Array) -> tuple[Array, Array]:
        """Return the parts x and w of the joint variable."""
        return joined[: self.n], joined[self.n :]

    def primal(self, x: Array) -> Array:
        return x[: self.n]

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"w": point.x[self.n :]}


class _ReducedTwoBlock(Reduced, TwoBlock):
    """A rescaled problem that the ADMM methods still see as two blocks."""


class _BlockRescaling(Rescaling):
    """A rescaling that keeps the two blocks apart."""

    def _with_scaled_parts(self, problem: Problem) -> Reduced:
        own, scaled, (rows, columns) = cast(TwoBlock, problem), _ReducedTwoBlock(problem, self), self.scaling
        first, second = part(columns, slice(own.n)), part(columns, slice(own.n, None))
        F = scaled_function(own.F, first) if own.smooth_F is None else scaled_smooth(own.smooth_F, first)
        K, B = scaled_operator(own.K, Scaling(rows, first)), scaled_operator(own.B, Scaling(rows, second))
        TwoBlock.__init__(scaled, F, scaled_function(own.G, second), K, B, own.b * rows)
        return scaled


def _second_operator(B: Any, rows: int) -> Operator:
    if B is None:
        return Identity(rows)
    B = B if hasattr(B, "shape") else finite_array("B", B, (1, 2))
    operator = Diagonal(finite_array("B", B, 1)) if len(B.shape) == 1 else named_operator("B", B)
    if operator.shape[0] != rows:
        raise ParameterError("B", f"has {operator.shape[0]} rows, but K has {rows}")
    return operator
