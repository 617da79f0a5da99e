"""How a method that keeps x, y and both products, new and old, goes from one iteration to the next."""

from ..runtime.arrays import Array
from ..runtime.vectors.updates import approach


def carried(new: Array, old: Array, relaxation: float = 1.0) -> tuple[Array, Array]:
    """The vector to write next, and the one that the step starts from: old + relaxation (new - old) (Condat 2013).

    A method reports `new`, since a relaxed point can leave the domains of f and g. Both arguments are used up.
    """
    if relaxation == 1:
        return old, new
    approach(old, relaxation, new, scratch=new)
    return new, old
