"""The form min f(x) + h(x) + G(w) subject to Kx - Bw + b = 0, on which ADMM and the auto-conditioned methods work.

Every problem has this form with K = A, B = I and G the conjugate of g. By Moreau's identity the step in w and
y is then a prox of g, so w is never formed. Only a `TwoBlock` has a second block of its own.
"""

import math

import numpy as np

from ...core.context import Charged, Context
from ...core.records import Point
from ...operators.spectrum import estimate_squared_frobenius, estimate_squared_norm
from ...problems.constrained.two_block import TwoBlock
from ...runtime.arrays import Array
from ...runtime.state import Stateful
from .subproblems import Block, entries, subproblem


class Form(Stateful):
    """Any problem in this form, with an empty w and b = 0."""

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
        """Return an upper estimate of |K|²."""
        return self.context.squared_norm()

    def typical_norm(self) -> float:
        """Return the root mean square of the singular values of K, or 1 for a zero K."""
        frobenius = self._uncounted.squared_frobenius()
        if frobenius is None:
            frobenius = estimate_squared_frobenius(self.K)
        return math.sqrt(frobenius / min(self.K.shape)) if frobenius else 1.0

    def residual(self, Kx: Array, w: Array) -> Array:
        """Return Kx - Bw + b. Where w is not formed, take the nearest w at which G is finite."""
        return Kx - self.context.problem.g.conjugate_nearest(Kx)

    def point(self, x: Array, w: Array, y: Array, Kx: Array | None, KTy: Array | None) -> Point:
        return Point(x, y, Kx, KTy)


class TwoBlockForm(Form):
    """A `TwoBlock` problem, whose K and B share the cost of a product with [K, -B] by their numbers of entries.

    A product with a diagonal B counts as free.
    """

    def __init__(self, context: Context, problem: TwoBlock, inner_tol: float, inner_max_iter: int) -> None:
        self.context, self._problem, K, B = context, problem, problem.K, problem.B
        K_share, B_share = (entries(each) / (entries(K) + entries(B)) for each in (K, B))
        self._cost, B_cost = (K_share, B_share) if B.as_diagonal() is None else (1.0, 0.0)
        self._uncounted, self.K, self._B = K, Charged(context, K, self._cost), Charged(context, B, B_cost)
        self.f, self.h, self.b = problem.F, problem.smooth_F, problem.b
        self.x0, self.w0 = problem.blocks(context.x0)
        self._second = subproblem(context, Block(problem.G, B, B_share), inner_tol, inner_max_iter)

    def dual_step(self, v: Array, s: float, w: Array, y: Array) -> None:
        np.subtract(v, self._second.solve(v, s, w), out=y)
        y *= 1 / s

    def squared_norm(self) -> float:
        known = self.K.squared_norm
        return (estimate_squared_norm(self.K) if known is None else known) or 1.0

    def residual(self, Kx: Array, w: Array) -> Array:
        return np.add(Kx - self._B.apply(w) if w.any() else Kx, self.b)

    def point(self, x: Array, w: Array, y: Array, Kx: Array | None, KTy: Array | None) -> Point:
        B = self._problem.B
        Ax = None if Kx is None else Kx - B.apply(w)
        ATy = None if KTy is None else np.concatenate([KTy, -B.adjoint(y)])
        return Point(np.concatenate([x, w]), y, Ax, ATy)


def two_block_form(context: Context, inner_tol: float, inner_max_iter: int) -> Form:
    if isinstance(context.problem, TwoBlock):
        return TwoBlockForm(context, context.problem, inner_tol, inner_max_iter)
    return Form(context)
