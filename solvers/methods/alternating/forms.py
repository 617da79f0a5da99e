"""A problem as the ADMM and auto-conditioned methods see it: a first block f + h with its operator K, and a dual step.

Every problem is a two-block problem with K = A, B = I and G the conjugate of g. By Moreau's identity the step in w and
y is then a prox of g, so w is never formed. Only a `TwoBlock` has a second block of its own.
"""

import math

import numpy as np

from ...core.context import Charged, Context
from ...core.records import Point
from ...operators import Diagonal, Identity
from ...operators.spectrum import estimate_squared_frobenius, estimate_squared_norm
from ...problems.constrained.two_block import TwoBlock
from ...runtime.arrays import Array, norm
from ...runtime.state import Stateful
from .subproblems import Block, entries, subproblem


class Form(Stateful):
    """The problem as it stands, with an empty w and b = 0."""

    unsaved = ("x0", "w0", "b")

    def __init__(self, context: Context) -> None:
        self.context, problem = context, context.problem
        self.f, self.h, self.K = problem.f, problem.h, context.A
        self.x0, self.w0 = context.x0, context.x0[:0]
        self.b: Array | float = 0.0
        self._uncounted, self._cost = problem.A, 1.0

    def first_block(self) -> Block:
        return Block(self.f, self._uncounted, self._cost, self.h)

    def dual_step(self, v: Array, s: float, w: Array, y: Array) -> None:
        """Set w to the minimiser of G(w) + |Bw - v|² / (2s), and y to (v - Bw) / s. It may overwrite v."""
        v *= 1 / s
        self.context.problem.g.prox_into(v, 1 / s, y)

    def squared_norm(self) -> float:
        """|K|², erring upwards."""
        return self.context.squared_norm()

    def typical_norm(self) -> float:
        """The root mean square of K's singular values; 1 for a zero K."""
        frobenius = self._uncounted.squared_frobenius()
        if frobenius is None:
            frobenius = estimate_squared_frobenius(self.K)
        return math.sqrt(frobenius / min(self.K.shape)) if frobenius else 1.0

    def first_residual(self, Kx: Array) -> Array:
        """Kx - Bw + b at the starting w."""
        return Kx - self.context.problem.g.conjugate_nearest(Kx)

    def violation(self, Kx: Array, w: Array) -> float:
        """The distance from meeting the constraints."""
        return norm(self.first_residual(Kx))

    def point(self, x: Array, w: Array, y: Array, Kx: Array | None, KTy: Array | None) -> Point:
        return Point(x, y, Kx, KTy)


class TwoBlockForm(Form):
    """The two blocks apart. K and B share the cost of a product with [K, -B] by their numbers of entries.

    A diagonal B is free, as it is beside K in that product.
    """

    def __init__(self, context: Context, problem: TwoBlock, inner_tol: float, inner_max_iter: int) -> None:
        self.context, self._problem = context, problem
        K, B = problem.K, problem.B
        self._uncounted = K
        self._cost = 1.0 if isinstance(B, Identity | Diagonal) else entries(K) / (entries(K) + entries(B))
        self._B_cost = entries(B) / (entries(K) + entries(B))
        self.f, self.h, self.K, self.b = problem.F, problem.smooth_F, Charged(context, K, self._cost), problem.b
        self.x0, self.w0 = problem.blocks(context.x0)
        self._second = subproblem(context, Block(problem.G, B, self._B_cost), inner_tol, inner_max_iter)

    def dual_step(self, v: Array, s: float, w: Array, y: Array) -> None:
        np.subtract(v, self._second.solve(v, s, w), out=y)
        y *= 1 / s

    def squared_norm(self) -> float:
        known = self.K.squared_norm
        return (estimate_squared_norm(self.K) if known is None else known) or 1.0

    def first_residual(self, Kx: Array) -> Array:
        return self._residual(Kx, self.w0)

    def violation(self, Kx: Array, w: Array) -> float:
        return norm(self._residual(Kx, w))

    def _residual(self, Kx: Array, w: Array) -> Array:
        if not w.any():
            return np.add(Kx, self.b)
        if self._cost < 1:
            self.context.matvecs += self._B_cost
        return np.add(Kx - self._problem.B.apply(w), self.b)

    def point(self, x: Array, w: Array, y: Array, Kx: Array | None, KTy: Array | None) -> Point:
        B = self._problem.B
        Ax = None if Kx is None else Kx - B.apply(w)
        ATy = None if KTy is None else np.concatenate([KTy, -B.adjoint(y)])
        return Point(np.concatenate([x, w]), y, Ax, ATy)


def two_block_form(context: Context, inner_tol: float, inner_max_iter: int) -> Form:
    if isinstance(context.problem, TwoBlock):
        return TwoBlockForm(context, context.problem, inner_tol, inner_max_iter)
    return Form(context)
