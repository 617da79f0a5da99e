"""Rays that prove a linear program, or its dual, infeasible.

A computed ray breaks its sign conditions a little, and the usual test, a small violation for the gain, also passes on
a feasible program whose solution is merely large. So a ray must pass three tests, none of which depends on units:

- its gain (its objective value) exceeds the rounding error of that sum, and what its wrong signs could contribute;
- a feasible point would have to be 1/TOLERANCE times as large as the current iterate;
- it is exact for a matrix whose entries differ from those of A by a share of at most TOLERANCE.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ...runtime import clock
from ...runtime.arrays import Array, inner, norm
from .program import Program

TOLERANCE = 1e-8
_ROUNDING, _SAFETY = 1e-12, 100.0
# A direction is refined only if it shows that a feasible point must be twice as large as the iterate.
_PROMISING = 0.5
_LARGEST_BLOCK = 10**6
# The last test fails on entries that are only noise. Its level is not known, so we try these shares of the largest.
_NOISE_LEVELS = (1e-13, 1e-10, 1e-7, 1e-4)


class Slopes(NamedTuple):
    """The slopes of the gain in each entry of a vector, if positive and if negative. An infinity forbids that sign."""

    positive: Array
    negative: Array

    def at(self, v: Array) -> tuple[Array, Array]:
        """Return the slope at each entry of v, which is 0 where its sign is forbidden, and the mask of those."""
        slopes = np.where(v > 0, self.positive, self.negative)
        forbidden = np.isinf(slopes)
        slopes[forbidden] = 0
        return slopes, forbidden

    def conditions(self, M: Any) -> list[Any]:
        """Return blocks G such that Gv <= 0 says that Mv has allowed signs."""
        return [M[np.flatnonzero(np.isinf(self.positive))], -M[np.flatnonzero(np.isinf(self.negative))]]


@dataclass
class Rays:
    """The vectors v for which v and Mv have allowed signs and a positive gain. `work` counts products with M."""

    M: Any
    apply: Callable[[Array], Array]
    own: Slopes
    image: Slopes
    work: float = 0.0

    def near(self, direction: Array, iterate: Array, budget: float) -> Array | None:
        """Return a ray near the direction, if one is found within the budget. `iterate` is y for x's rays, else x."""
        v, size = np.where(self.own.at(direction)[1], 0.0, direction), norm(iterate)
        if not self._is_within(v, size, _PROMISING):
            return None
        ray = self._without_noise(v, size)
        if ray is None and (projected := self._projected(v, budget)) is not None:
            return self._without_noise(projected, size)
        return ray

    def _image(self, v: Array) -> Array:
        self.work += 1
        return self.apply(v)

    def _is_within(self, v: Array, size: float, share: float) -> bool:
        image = self._image(v)
        slopes, forbidden = self.image.at(image)
        gain = inner(self.own.at(v)[0], v) + inner(slopes, image)
        return gain > 0 and norm(image[forbidden]) * size <= share * gain

    def _without_noise(self, v: Array, size: float) -> Array | None:
        sizes = np.abs(v)
        for level in _NOISE_LEVELS:
            ray = np.where(sizes > level * sizes.max(), v, 0.0)
            if self._is_within(ray, size, TOLERANCE) and self._is_exact(ray):
                return ray
        return None

    def _is_exact(self, v: Array) -> bool:
        image, terms = self._image(v), abs(self.M) @ np.abs(v)
        own, (slopes, forbidden) = self.own.at(v)[0], self.image.at(image)
        broken = float((np.abs(image[forbidden]) / np.maximum(terms[forbidden], np.finfo(float).tiny)).max(initial=0))
        # On a program that is only just feasible, wrong signs produce a gain of their own size.
        margin = (_ROUNDING + _SAFETY * broken) * (inner(np.abs(own), np.abs(v)) + inner(np.abs(slopes), terms))
        return broken <= TOLERANCE and inner(own, v) + inner(slopes, image) > margin

    def _projected(self, v: Array, budget: float) -> Array | None:
        """Return the nearest vector with allowed signs, by non-negative least squares on the violated conditions.

        On an ill-conditioned program the iterates alone would need millions of steps for the last digits.
        """
        with clock.paused():
            from scipy.optimize import nnls

        free = ~(np.isinf(self.own.positive) & np.isinf(self.own.negative))
        identity = scipy.sparse.eye_array(v.size, format="csr")
        blocks = self.image.conditions(self.M.tocsr()) + self.own.conditions(identity)
        G = scipy.sparse.vstack(blocks, format="csr") @ scipy.sparse.diags_array(free.astype(float))
        ray = v / norm(v)
        start, working = ray.copy(), np.zeros(G.shape[0], bool)
        while (broken := (G @ ray > _ROUNDING / 100) & ~working).any():
            working |= broken
            block = G[np.flatnonzero(working)]
            touched = np.unique(block.indices)
            entries = block.shape[0] * touched.size
            cost = 1 + entries * min(block.shape[0], touched.size) / max(self.M.nnz, 1)
            if self.work + cost > budget or entries > _LARGEST_BLOCK:
                return None
            self.work += cost
            normals = block[:, touched].toarray().T
            try:
                ray[touched] = start[touched] - normals @ nnls(normals, start[touched])[0]
            except RuntimeError:  # its iteration limit
                return None
        return np.where(self.own.at(ray)[1], 0.0, ray)


def primal_rays(program: Program, apply: Callable[[Array], Array]) -> Rays:
    """Return the set of directions in which x and Ax keep within their bounds, while <c, x> falls."""
    c, A, row_lower, row_upper, lower, upper, _ = program
    own = Slopes(*(np.where(np.isinf(bound), -c, np.inf) for bound in (upper, lower)))
    return Rays(A, apply, own, Slopes(*(np.where(np.isinf(bound), 0.0, np.inf) for bound in (row_upper, row_lower))))


def dual_rays(program: Program, adjoint: Callable[[Array], Array], reach: float = np.inf) -> Rays:
    """Return the set of multipliers w for which <w, Ax> exceeds what the row bounds allow, at any x within its bounds.

    Bounds beyond `reach` are left out. Those would multiply the rounding of A'w until it exceeded any gain.
    """
    _, A, row_lower, row_upper, lower, upper, _ = program
    lower, upper = np.where(lower < -reach, -np.inf, lower), np.where(upper > reach, np.inf, upper)
    return Rays(A.T, adjoint, Slopes(-row_upper, -row_lower), Slopes(lower, upper))
