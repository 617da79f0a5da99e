"""Rays that prove min f(x) + h(x) + F(Ax), or its dual, infeasible (Banjac et al. 2019; Applegate et al. 2021).

With S[C](v) the largest <v, z> over a set C, and h the sum of terms G(Px),

    a dual ray w has       S[dom F](w)  + S[dom f](-A'w)                     < 0,  so no x is feasible;
    a primal ray d has     S[dom f*](d) + S[dom g](Ad) + sum S[dom G*](Pd)   < 0,  so the objective falls along d.

Both say that one domain has negative support along (v, Mv), and minus that support is the gain. A function that does
not tell its domain counts as finite everywhere, which can only hide a ray.

A computed ray breaks its conditions a little, and the usual test, a small violation for the gain, also passes on a
feasible problem whose solution is merely large. So a ray must pass three tests, none of which depends on units:

- it is exact for a matrix whose entries differ from those of M by a share of at most `EXACT`;
- its gain exceeds the rounding error of that sum and of the iterate's products, and what its violations could add;
- a feasible point would have to be 1e8 times as large as the iterate, in the entries that its violations meet.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import scipy.sparse

from ...functions import Function, Quadratic, Smooth
from ...operators import Operator, Sparse
from ...runtime.arrays import Array, inner, norm
from ..point import Point
from ..terms import Terms
from .domains import Domain, Support, as_real, factors_of, nearest_in
from .graph import Graph
from .refinement import descended, projected

EXACT = 1e-13
COUPLED_SHARE = 0.1
"""A projection spreads the rounding of its largest entry, so this share of that counts as a term of every other."""
NOISE_LEVELS = (0.0, 1e-13, 1e-10, 1e-7, 1e-4)
"""The first test fails on entries that are only noise. Its level is unknown, so we try these shares of the largest."""

_ROUNDING, _SAFETY = 1e-12, 100.0
# How many times as large as the iterate a direction must show a feasible point to be: to be worth a projection, to be
# worth a descent, and to be a ray.
_TO_PROJECT, _TO_DESCEND, _TO_PROVE = 2.0, 100.0, 1e8
# A ray is also tried without the bounds that exceed the iterate by this factor, since they multiply its rounding.
_FAR = 1e4
# A descent may take these steps, and this share of the budget in further ones.
_LEAST_STEPS, _STEP_SHARE = 100, 0.1


class Rays:
    """The dual rays of a problem, which have the shape of y, or its primal rays, which have that of x."""

    def __init__(self, terms: Terms, is_dual: bool) -> None:
        f, g, A, h, x0, _ = self._terms = terms
        (m, n), self._is_dual, self._is_complex = A.shape, is_dual, x0.dtype.kind == "c"
        inside = [] if h is None or is_dual else _composition(h, n)
        self.graph = Graph([A, *(P for _, P in inside)], self._is_complex, is_dual)
        on_x = factors_of(f, n, self._is_complex, of_conjugate=not is_dual)
        on_y = factors_of(g, m, self._is_complex, of_conjugate=is_dual)
        on_y += [each for G, P in inside for each in factors_of(G, P.shape[0], self._is_complex, of_conjugate=True)]
        self._own, self._other = (on_y, on_x) if is_dual else (on_x, on_y)
        self._rounding = max(_ROUNDING, _SAFETY * float(np.finfo(A.dtype).eps))

    @cached_property
    def may_exist(self) -> bool:
        """False if the point nearest to 0 is feasible, or for primal rays dual feasible, as it is for most fits."""
        point = nearest_in(self._other, np.zeros(sum(each.size for each in self._other)))
        image = -self.graph.preimage(point)
        return not np.array_equal(nearest_in(self._own, image), image)

    def near(self, directions: list[Array], point: Point, budget: float) -> Array | None:
        """Return a ray near one of the directions, if about `budget` products find one. `point` is the iterate."""
        if not (self.may_exist and np.isfinite(norm(point.x) + norm(point.y))):
            return None
        iterate, limit = self._iterate(point), self.graph.work + budget
        for domain in self._domains(iterate):
            attempt = _Attempt(self.graph, domain, iterate, self._rounding, limit)
            for direction in directions:
                if (ray := attempt.ray_near(as_real(direction, self._is_complex))) is not None:
                    return ray.view(complex) if self._is_complex else ray
                if attempt.has_descended:  # that is costly, and the next direction would lead to much the same
                    break
        return None

    def _domains(self, iterate: Array) -> Iterator[Domain]:
        domain = Domain([*self._own, *self._other], np.concatenate([self.graph.preimage(iterate), iterate]))
        yield domain
        if domain.drop_bounds_beyond(_FAR * norm(iterate), slice(self.graph.size, None)):
            yield domain

    def _iterate(self, point: Point) -> Array:
        """Return x for dual rays. For primal ones return y, and multipliers for the terms of h of a fitting size."""
        h, own = self._terms.h, as_real(point.x if self._is_dual else point.y, self._is_complex)
        if h is None or self._is_dual:
            return own
        guess = np.random.default_rng(0).standard_normal(sum(each.size for each in self._other))
        guess[: own.size] = 0
        gradient, image = np.abs(as_real(h.gradient(point.x), self._is_complex)), np.abs(self.graph.preimage(guess))
        guess *= np.median(gradient[image > 0] / image[image > 0]) if image.any() else 0.0
        guess[: own.size] = own
        return guess


class _Attempt:
    """The tests of a ray beside one iterate, and the refinement of a direction until `graph.work` reaches `limit`."""

    def __init__(self, graph: Graph, domain: Domain, iterate: Array, rounding: float, limit: float) -> None:
        self._graph, self._domain, self._iterate, self._rounding, self._limit = graph, domain, iterate, rounding, limit
        self.has_descended = False

    def ray_near(self, direction: Array) -> Array | None:
        v = self._allowed(direction)
        if not self._shows(v, _TO_PROJECT):
            return None
        if (ray := self._without_noise(v)) is not None or (ray := self._pruned(v)) is not None:
            return ray
        if (refined := self._refined(v, np.ones_like(v))) is None:
            return None
        if (ray := self._without_noise(refined)) is not None:
            return ray
        # The errors are now small beside the largest entry. A second round makes them small beside each entry.
        for each in denoised(refined):
            if self._shows(each, _TO_PROVE):
                sizes = self._own_sizes(each)
                if (again := self._refined(each, sizes)) is not None and (
                    ray := self._without_noise(again)
                ) is not None:
                    return ray
        return None

    def _own_sizes(self, v: Array) -> Array:
        return self._domain.pooled(self._padded(np.abs(v)))[: v.size]

    def _padded(self, v: Array) -> Array:
        return np.concatenate([v, np.zeros(self._iterate.size)])

    def _allowed(self, v: Array) -> Array:
        """Return the nearest vector that meets the conditions on v itself, scaled to a largest entry of about 1."""
        largest = np.abs(v).max(initial=0)
        if not 0 < largest < np.inf:
            return np.zeros_like(v)
        v = self._domain.support(self._padded(v / largest)).allowed[: v.size]
        return v / (np.abs(v).max() or 1.0)  # type: ignore[no-any-return]

    def _shows(self, v: Array, factor: float) -> bool:
        """Tell whether v shows that a feasible point must be `factor` times as large as the iterate."""
        image = self._graph.apply(v)
        allowed, value, _, _ = self._domain.support(image)
        return value < 0 and factor * inner(np.abs(image - allowed)[v.size :], np.abs(self._iterate)) <= -value

    def _without_noise(self, v: Array) -> Array | None:
        candidates = map(self._allowed, denoised(v))
        return next((each for each in candidates if self._shows(each, _TO_PROVE) and self._is_exact(each)), None)

    def _pruned(self, v: Array) -> Array | None:
        """Return the part of v that takes no part in any violation, such as that in empty columns, if it is a ray."""
        if (matrix := self._graph.matrix) is None:
            return None
        while self._graph.work < self._limit and self._shows(v, 0.0):
            image = matrix @ v
            is_broken = self._violations(image, self._domain.support(image), self._graph.terms(v)) > EXACT
            if not is_broken.any():
                return self._without_noise(v)
            is_involved = np.isin(np.arange(v.size), matrix[np.flatnonzero(is_broken)].indices)
            if not v[is_involved].any():
                break
            v = np.where(is_involved, 0.0, v)
        return None

    def _violations(self, image: Array, support: Support, terms: Array) -> Array:
        """Return the violation of each condition as a share of its terms."""
        sizes = np.maximum(self._domain.pooled(terms, COUPLED_SHARE), np.finfo(float).tiny)
        return np.abs(image - support.allowed) / sizes  # type: ignore[no-any-return]

    def _is_exact(self, v: Array) -> bool:
        if (image := self._graph.precisely(v)) is None:
            return False
        support, terms = self._domain.support(image), self._graph.terms(v)
        broken = float(self._violations(image, support, terms).max())
        # On a problem that is only just feasible, violations produce a gain of their own size.
        margin = (self._rounding + _SAFETY * broken) * inner(np.abs(support.farthest), terms)
        margin += self._rounding * inner(np.abs(self._iterate), terms[v.size :])
        return broken <= EXACT and -support.value > margin + support.doubt

    def _refined(self, v: Array, columns: Array) -> Array | None:
        graph, domain, budget = self._graph, self._domain, self._limit - self._graph.work
        if budget <= 0:
            return None
        is_polyhedral = not domain.coupled and graph.matrix is not None
        if is_polyhedral and (nearest := projected(graph, domain, v, columns, budget)) is not None:
            return self._allowed(nearest)
        if not self._shows(v, _TO_DESCEND):
            return None
        self.has_descended, steps = True, _LEAST_STEPS + int(_STEP_SHARE * budget)
        # A descent would leave noise in the entries that are 0, so those stay fixed.
        columns = np.where(self._own_sizes(v) > 0, columns, 0.0)
        return self._allowed(descended(graph, domain, lambda z: domain.support(z).allowed, v, columns, steps))


def denoised(v: Array) -> Iterator[Array]:
    """Yield v, and then each different vector that results from setting its smallest entries to 0."""
    sizes, count = np.abs(v), -1
    for level in NOISE_LEVELS:
        is_kept = sizes > level * sizes.max(initial=0)
        if count != (count := int(is_kept.sum())):
            yield np.where(is_kept, v, 0.0)


def mapped_ray(affine: Callable[[Array], Array], start: Array, ray: Array) -> Array:
    """Return the image of a ray, scaled to a largest entry of 1, under a map that may shift points and clip them.

    A point far along the ray keeps its bounds, and beside it the shift is lost to rounding.
    """
    start = np.asarray(start, np.result_type(start, float))
    length = 2.0**100 * (1 + np.abs(start).max(initial=0)) / (np.abs(ray).max(initial=0) or 1.0)
    image = affine(start + length * ray) - affine(start)
    return image / (np.abs(image).max(initial=0) or 1.0)  # type: ignore[no-any-return]


def _composition(h: Smooth, size: int) -> list[tuple[Function, Operator]]:
    """Return terms G(Px) whose sum has the slopes at infinity of h."""
    if (P := h.as_quadratic_form()) is None:
        return h.as_composition(size)
    # Like the quadratic form, this term is flat only where Pd = 0. The factors give its rows one unit.
    factors = np.where(P.diagonal() > 0, P.diagonal(), 1.0) ** -0.5
    return [(Quadratic(), Sparse(scipy.sparse.diags_array(factors) @ P))]
