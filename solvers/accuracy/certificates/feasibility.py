"""The test of the feasible point that a primal ray needs in order to prove a problem unbounded."""

import numpy as np

from ...runtime.arrays import Array
from ..terms import Terms
from .domains import Domain, Factor, as_real, factors_of, nearest_in
from .graph import Graph
from .rays import COUPLED_SHARE, EXACT, denoised
from .refinement import descended

# A point is refined, in so many steps, once its violation is below this share of the terms of all rows.
_STEPS, _NEARLY = 100, 1e-4


class Constraints:
    """The conditions that x lies in the domain of f, and Ax in that of F. `on_x` and `on_rows` are their factors."""

    def __init__(self, terms: Terms) -> None:
        (m, n), self._is_complex = terms.A.shape, terms.x0.dtype.kind == "c"
        self.graph = Graph([terms.A], self._is_complex)
        self.on_x = factors_of(terms.f, n, self._is_complex)
        self.on_rows = factors_of(terms.g, m, self._is_complex, of_conjugate=True)

    def are_known(self) -> bool:
        """Tell whether each block of f and F can project onto its domain, or is known to be finite everywhere."""
        return all(map(_is_known, (*self.on_x, *self.on_rows)))

    def point_near(self, given: Array) -> Array | None:
        """Return a point near this one at which each row holds to `EXACT` times its own terms, if one is found."""
        x, factors = as_real(given, self._is_complex), [*self.on_x, *self.on_rows]
        image = self.graph.apply(x)
        domain = Domain(factors, image)
        found = self._without_noise(x, domain)
        violation = np.abs(image - nearest_in(factors, image))
        if found is None and violation.max() < _NEARLY * self.graph.terms(x).max():
            refined = descended(self.graph, domain, lambda z: nearest_in(factors, z), x, np.ones_like(x), _STEPS)
            found = self._without_noise(refined, domain)
        return found.view(complex) if found is not None and self._is_complex else found

    def _without_noise(self, x: Array, domain: Domain) -> Array | None:
        for candidate in (*denoised(x), np.zeros_like(x)):
            point = nearest_in(self.on_x, candidate)
            if (image := self.graph.precisely(point)) is None:
                return None
            rows = image[x.size :]
            allowed = nearest_in(self.on_rows, rows)
            sizes = domain.pooled(self.graph.terms(point), COUPLED_SHARE)[x.size :]
            if (np.abs(rows - allowed) <= EXACT * sizes).all():
                return point
        return None


def _is_known(factor: Factor) -> bool:
    function = factor.function
    if function.has_conjugate and function.has_value:
        return True
    # The conjugate of a function that is strongly convex, or has a bounded domain, is finite everywhere.
    is_bounded = np.isfinite(factor._replace(of_conjugate=False).reach(np.zeros(factor.size)))
    return bool(is_bounded or (factor.of_conjugate and function.strong_convexity > 0))
