"""Comparisons of expressions."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...runtime.inputs import bounds
from ..errors import ModelError, naming, shown
from .entrywise import Entrywise
from .terms import Constraint, Objective, Term

if TYPE_CHECKING:
    from .expressions import Expression


def compared(left: "Expression", relation: str, right: Any) -> Constraint:
    text = f"{left} {relation} {shown(right)}"
    if isinstance(right, Objective):
        raise ModelError(text, "has no prox here: a term can be bounded only from above, and by a number")
    limit: Any = 0.0
    if relation != "==" and not hasattr(right, "pieces"):
        # A bound may be infinite, which an offset may not.
        with naming(text):
            given = bounds("the bound", right, np.inf if relation == "<=" else -np.inf).astype(float)
        given = left.fitted(given) if given.ndim else given
        difference = left.plus(np.zeros(given.shape), -1.0, text) if given.ndim else left
        limit = np.broadcast_to(given, difference.shape).flatten() if given.ndim else float(given)
    else:
        difference = left.plus(right, -1.0, text)
    if relation != "==" and difference.is_complex:
        raise ModelError(text, "complex numbers have no order")
    box = Entrywise(lower=-np.inf if relation == "<=" else limit, upper=np.inf if relation == ">=" else limit)
    return Constraint(Term(text, difference, lambda weight: box))
