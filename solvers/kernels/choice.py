"""The one place that chooses a kernel. Each `fit` says what its kernel serves, and imports Numba only if it does."""

from ..core.method import Method
from ..core.problem import Problem
from .assignment import form as assignment
from .imaging.fields import form as fields
from .imaging.potts import form as potts
from .imaging.total_variation import form as total_variation
from .sparse import form as sparse

_FITS = assignment.fit, potts.fit, total_variation.fit, fields.fit, sparse.fit


def choose(problem: Problem, method: Method) -> Method | None:
    if method._relaxation() != 1:  # kernels overwrite the point that a relaxed step goes back to
        return None
    return next((kernel for fit in _FITS if (kernel := fit(problem, method)) is not None), None)
