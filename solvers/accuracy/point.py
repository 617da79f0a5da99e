"""The primal-dual pair that methods produce and `error` judges."""

from typing import NamedTuple

from ..runtime.arrays import Array


class Point(NamedTuple):
    """A primal-dual pair of flat vectors, with the products Ax and A'y where the method has them anyway."""

    x: Array
    y: Array
    Ax: Array | None = None
    ATy: Array | None = None
