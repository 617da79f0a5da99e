"""The two cones that are boxes, and so have every ability of a `Separable`."""

from ..separable import Box


class ZeroCone(Box):
    """The indicator of x = 0, for any number of coordinates."""

    def __init__(self) -> None:
        super().__init__(0.0, 0.0)


class NonnegativeCone(Box):
    """The indicator of x >= 0, for any number of coordinates."""

    def __init__(self) -> None:
        super().__init__(0.0)
