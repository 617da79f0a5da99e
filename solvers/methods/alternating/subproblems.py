"""ADMM's subproblem: minimise G(w) + h(w) + |Bw - v|² / (2s) over w."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ...core.context import Context
from ...functions import Function, Separable, Smooth
from ...operators import Dense, Diagonal, Identity, Operator, Sparse
from ...operators.composed.coupling import column_norms
from ...runtime.arrays import Array, inner
from ...runtime.state import Stateful

_MOST_CELLS_TO_FILL = 4_000_000
_CURVATURE_GROWTH = 1.5


class Block(NamedTuple):
    """One block of a problem. A product with its operator counts as `cost` matvecs."""

    G: Function
    B: Operator
    cost: float
    h: Smooth | None = None


class Subproblem(Stateful, ABC):
    @abstractmethod
    def solve(self, v: Array, s: float, w: Array) -> Array:
        """Replace the guess w by the minimiser, and return Bw."""


def subproblem(context: Context, block: Block, tolerance: float, max_iter: int) -> Subproblem:
    """An exact solver where there is one, else an iterative one."""
    G, B, _, h = block
    if h is None and isinstance(B, Identity) and B.scale:
        return Scaled(G, B.scale)
    if h is None and isinstance(G, Separable):
        if isinstance(B, Diagonal) and B.entries.all():
            return Scaled(G, B.entries)
        is_quadratic = G.conjugate_strong_convexity > 0
        if is_quadratic and (isinstance(B, Dense) or (isinstance(B, Sparse) and _cells(B) <= _MOST_CELLS_TO_FILL)):
            return Spectral(context, block, G)
    return Iterative(context, block, tolerance, max_iter)


def entries(A: Operator) -> int:
    """How many numbers a product reads."""
    if isinstance(A, Identity | Diagonal):
        return A.shape[0]
    return max(1, A.matrix().nnz if isinstance(A, Sparse) else _cells(A))


def _cells(A: Operator) -> int:
    return A.shape[0] * A.shape[1]


class Scaled(Subproblem):
    """B is a multiple of the identity, or diagonal beside a separable G: one prox."""

    unsaved = ("_diagonal", "_squares")

    def __init__(self, G: Function, diagonal: Any) -> None:
        self._G, self._diagonal, self._squares = G, diagonal, diagonal * diagonal

    def solve(self, v: Array, s: float, w: Array) -> Array:
        self._G.prox_into(v / self._diagonal, s / self._squares, w)
        return np.multiply(w, self._diagonal)


class Spectral(Subproblem):
    """G is a strictly convex quadratic. One singular value decomposition serves every s."""

    unsaved = ("_centre", "_image", "_U", "_UT", "_V", "_singular")

    def __init__(self, context: Context, block: Block, G: Separable) -> None:
        self.context, B = context, block.B
        matrix = B.matrix().toarray() if isinstance(B, Sparse) else B.matrix()
        scale = np.ones(B.shape[1]) / np.sqrt(G.quadratic)
        self._centre = np.zeros(B.shape[1]) + G.centre - G.linear / G.quadratic
        self._image = matrix @ self._centre
        self._U, self._singular, VT = np.linalg.svd(matrix * scale, full_matrices=False)
        self._UT, self._V = self._U.conj().T, VT.conj().T * scale[:, None]
        per_entry = block.cost / entries(B)
        # The decomposition is charged as much as a product with every row and back, which forms the Gram matrix.
        context.matvecs += 2 * min(B.shape) * matrix.size * per_entry
        self._cost = (2 * self._U.size + self._V.size) * per_entry

    def solve(self, v: Array, s: float, w: Array) -> Array:
        self.context.matvecs += self._cost
        weights = (self._UT @ (v - self._image)) * (self._singular / (s + self._singular**2))
        np.add(self._centre, self._V @ weights, out=w)
        return np.add(self._image, self._U @ (self._singular * weights))


class Iterative(Subproblem):
    """FISTA from the guess, with backtracking and gradient restarts, until a move is `tolerance` times the first.

    The first move shrinks as the outer method converges, so the solves grow more exact by themselves.
    """

    unsaved = ("_block", "_metric")

    def __init__(self, context: Context, block: Block, tolerance: float, max_iter: int) -> None:
        self.context, self._block = context, block
        self._tolerance, self._max_iter = tolerance, max_iter
        self._metric: Any = 1.0
        if isinstance(block.G, Separable) and isinstance(block.B, Dense | Sparse | Diagonal):
            # A step for each coordinate removes the scales of B's columns. They take one pass to read.
            self._metric = column_norms(block.B) ** 2
            context.matvecs += block.cost
        probe = context.rng.standard_normal(block.B.shape[1]) / np.sqrt(self._metric)
        image = self._apply(probe.astype(block.B.dtype))
        self._curvature = inner(image, image) / inner(probe * self._metric, probe) or 1.0

    def _apply(self, w: Array) -> Array:
        self.context.matvecs += self._block.cost
        return self._block.B.apply(w)

    def solve(self, v: Array, s: float, w: Array) -> Array:
        current, image = w, self._apply(w)
        ahead, ahead_image = current, image
        # Moves this small are rounding, and say nothing of the curvature.
        noise = float(10 * np.finfo(w.dtype).eps) ** 2 * (inner(w * self._metric, w) + inner(v, v) / self._curvature)
        momentum, enough = 1.0, math.nan
        for count in range(self._max_iter):
            new, new_image, pull, length = self._descend(ahead, ahead_image, v, s, noise)
            if count == 0:
                enough = max(noise, self._tolerance**2 * length)
            change, image_change = new - current, new_image - image
            current, image = new, new_image
            if not length > enough:
                break
            if inner(pull, change) < 0:
                momentum = 1.0
            following = (1 + math.sqrt(1 + 4 * momentum * momentum)) / 2
            share, momentum = (momentum - 1) / following, following
            ahead, ahead_image = current + share * change, image + share * image_change
        w[:] = current
        return image

    def _descend(self, w: Array, image: Array, v: Array, s: float, noise: float) -> tuple[Array, Array, Array, float]:
        """One proximal gradient step: the new point, its image, the move times the metric, and its squared length."""
        G, B, cost, h = self._block
        self.context.matvecs += cost
        slope = B.adjoint(image - v)
        if h is not None:
            gradient = h.gradient(w)
            slope += s * gradient
        new = np.empty_like(w)
        while True:
            step = 1 / (self._curvature * self._metric)
            G.prox_into(w - step * slope, s * step, new)
            new_image = self._apply(new)
            move, image_move = new - w, new_image - image
            pull = move * self._metric
            length, bend = inner(pull, move), inner(image_move, image_move)
            if h is not None:
                bend += 2 * s * inner(h.gradient(new) - gradient, move)
            if not (bend > self._curvature * length and length > noise):
                return new, new_image, pull, length
            self._curvature *= _CURVATURE_GROWTH
