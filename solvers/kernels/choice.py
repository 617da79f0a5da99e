"""Choose the fused kernel for a problem and a method.

Importing a kernel loads Numba, so it is imported only after its `form` module has recognised the problem.
"""

from typing import Any

from ..core.method import Method
from ..core.problem import Problem
from ..methods import PDHG, GeneralizedPDHG, Halpern
from .assignment import form as assignment
from .imaging.fields import form as fields
from .imaging.potts import form as potts
from .imaging.total_variation import form as total_variation
from .sparse import form as sparse


def choose(problem: Problem, method: Any) -> Method | None:
    """Return a kernel that has the method's iterates on this problem, or None."""
    # A subclass may iterate in its own way, and a kernel overwrites the point that a relaxed step goes back to.
    if type(method) not in (PDHG, GeneralizedPDHG, Halpern) or method._relaxation() != 1:
        return None
    is_halpern = type(method) is Halpern
    is_plain_pdhg = not is_halpern and not method.average  # only the sparse kernel keeps running averages
    if (is_halpern or is_plain_pdhg) and assignment.fits(problem):
        from .assignment.halpern import ScreenedHalpern
        from .assignment.pdhg import ScreenedAssignment

        return ScreenedHalpern(**vars(method)) if is_halpern else ScreenedAssignment(method)
    if is_plain_pdhg and potts.fits(problem):
        from .imaging.potts.kernel import PottsKernel

        return PottsKernel(method, problem)
    if is_plain_pdhg and (form := total_variation.recognise(problem)):
        from .imaging.total_variation.kernel import TotalVariationKernel

        return TotalVariationKernel(method, problem, form)
    if (is_halpern or (is_plain_pdhg and type(method) is PDHG)) and (found := fields.recognise(problem)):
        from .imaging.fields.kernel import FieldsHalpern, FieldsKernel

        return FieldsHalpern(method, *found) if is_halpern else FieldsKernel(method, *found)
    if sparse.fits(problem):
        from .sparse.kernels import SparseHalpern, SparsePDHG

        return SparseHalpern(**vars(method)) if is_halpern else SparsePDHG(method)
    return None
