"""The methods that most kernels stand in for."""

from ..core.method import Method
from ..methods import PDHG, GeneralizedPDHG


def plain_pdhg(method: Method) -> PDHG | GeneralizedPDHG | None:
    """The method, unless it averages or is another. A user's subclass may step in its own way."""
    if isinstance(method, PDHG | GeneralizedPDHG) and type(method) in (PDHG, GeneralizedPDHG) and not method.average:
        return method
    return None
