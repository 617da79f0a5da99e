"""ADMM's subproblem: minimise G(w) + h(w) + |Bw - v|² / (2s) over w."""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ...core.context import Charged, Context
from ...functions import Function, Separable, Smooth
from ...operators import Operator
from ...operators.composed.coupling import column_norms
from ...runtime.arrays import Array, inner
from ...runtime.state import Stateful

_MOST_DENSE_CELLS = 4_000_000
_CURVATURE_GROWTH = 1.5


class Block(NamedTuple):
    """The terms G + h of one block of variables, and its operator B, a product with which counts as `cost` matvecs."""

    G: Function
    B: Operator
    cost: float
    h: Smooth | None = None


class Subproblem(Stateful, ABC):
    @abstractmethod
    def solve(self, v: Array, s: float, w: Array) -> Array:
        """Replace the guess w by the minimiser, and return Bw."""


def subproblem(context: Context, block: Block, tolerance: float, max_iter: int) -> Subproblem:
    """Return an exact solver where there is one, and else an iterative one."""
    G, B, _, h = block
    separable, diagonal = G.as_separable(), B.as_diagonal()
    if h is None and diagonal is not None and np.all(diagonal) and (separable or not np.ndim(diagonal)):
        return SingleProx(separable or G, diagonal)
    fits_dense = B.stored_as == "dense" or (B.stored_as == "sparse" and math.prod(B.shape) <= _MOST_DENSE_CELLS)
    if h is None and separable and separable.conjugate_strong_convexity > 0 and fits_dense:
        return Spectral(context, block, separable)
    return Iterative(context, block._replace(G=separable or G), tolerance, max_iter)


def entries(A: Operator) -> int:
    """Return how many numbers a product with A reads."""
    if A.as_diagonal() is not None:
        return A.shape[0]
    return max(1, A.matrix().nnz if A.stored_as == "sparse" else math.prod(A.shape))


class SingleProx(Subproblem):
    """The exact solver for a B that is a multiple of the identity, or diagonal with a separable G."""

    unsaved = ("_diagonal", "_squares")

    def __init__(self, G: Function, diagonal: Any) -> None:
        self._G, self._diagonal, self._squares = G, diagonal, abs(diagonal) * abs(diagonal)

    def solve(self, v: Array, s: float, w: Array) -> Array:
        self._G.prox_into(v / self._diagonal, s / self._squares, w)
        return np.multiply(w, self._diagonal)


class Spectral(Subproblem):
    """The exact solver for a strictly convex quadratic G. One singular value decomposition serves every s."""

    unsaved = ("_centre", "_image", "_U", "_UT", "_V", "_singular")

    def __init__(self, context: Context, block: Block, G: Separable) -> None:
        self.context, B = context, block.B
        matrix = B.matrix().toarray() if B.stored_as == "sparse" else B.matrix()
        scale = np.ones(B.shape[1]) / np.sqrt(G.quadratic)
        self._centre = np.zeros(B.shape[1]) + G.centre - G.linear / G.quadratic
        self._image = matrix @ self._centre
        self._U, self._singular, VT = np.linalg.svd(matrix * scale, full_matrices=False)
        self._UT, self._V = self._U.conj().T, VT.conj().T * scale[:, None]
        per_entry = block.cost / entries(B)
        # The decomposition counts as much work as forming the Gram matrix.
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

    unsaved = ("_G", "_B", "_h", "_metric")

    def __init__(self, context: Context, block: Block, tolerance: float, max_iter: int) -> None:
        self._G, self._B, self._h = block.G, Charged(context, block.B, block.cost), block.h
        self._tolerance, self._max_iter = tolerance, max_iter
        self._metric: Any = 1.0
        if block.G.as_separable() and (block.B.stored_as or isinstance(block.B.as_diagonal(), np.ndarray)):
            # A step for each coordinate removes the scales of B's columns. Reading their norms costs one product.
            self._metric = column_norms(block.B) ** 2
            context.matvecs += block.cost
        probe = context.rng.standard_normal(block.B.shape[1]) / np.sqrt(self._metric)
        image = self._B.apply(probe.astype(block.B.dtype))
        self._curvature = inner(image, image) / inner(probe * self._metric, probe) or 1.0

    def solve(self, v: Array, s: float, w: Array) -> Array:
        current, image = w, self._B.apply(w)
        z, Bz = current, image
        # Moves this small are rounding, and say nothing of the curvature.
        noise = float(10 * np.finfo(w.dtype).eps) ** 2 * (inner(w * self._metric, w) + inner(v, v) / self._curvature)
        momentum, target = 1.0, math.nan
        for count in range(self._max_iter):
            new, new_image, Mdw, length = self._descend(z, Bz, v, s, noise)
            if count == 0:
                target = max(noise, self._tolerance**2 * length)
            change, image_change = new - current, new_image - image
            current, image = new, new_image
            if not length > target:
                break
            if inner(Mdw, change) < 0:
                momentum = 1.0
            following = (1 + math.sqrt(1 + 4 * momentum * momentum)) / 2
            share, momentum = (momentum - 1) / following, following
            z, Bz = current + share * change, image + share * image_change
        w[:] = current
        return image

    def _descend(self, w: Array, image: Array, v: Array, s: float, noise: float) -> tuple[Array, Array, Array, float]:
        """Do a proximal gradient step dw in the metric M. Return the new w, Bw, M dw and <dw, M dw>."""
        G, B, h = self._G, self._B, self._h
        slope = B.adjoint(image - v)
        if h is not None:
            gradient = h.gradient(w)
            slope += s * gradient
        new = np.empty_like(w)
        while True:
            step = 1 / (self._curvature * self._metric)
            G.prox_into(w - step * slope, s * step, new)
            new_image = B.apply(new)
            move, image_move = new - w, new_image - image
            Mdw = move * self._metric
            length, curvature = inner(Mdw, move), inner(image_move, image_move)
            if h is not None:
                curvature += 2 * s * inner(h.gradient(new) - gradient, move)
            if not (curvature > self._curvature * length and length > noise):
                return new, new_image, Mdw, length
            self._curvature *= _CURVATURE_GROWTH
