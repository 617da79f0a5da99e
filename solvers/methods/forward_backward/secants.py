"""The memory of Anderson acceleration, and its small least-squares problem."""

import numpy as np

from ...runtime.arrays import Array
from ...runtime.state import Stateful

_REGULARISATION = 1e-8
# Where the residual hardly changes, as while a program's iterates drift, the weights are rounding error.
_LARGEST_WEIGHT = 1e5


class Secants(Stateful):
    """The last differences of T(z), as the rows of F, and of the residuals e = z - T(z), as the rows of Y.

    All vectors are real. `image` is the latest T(z), and `weighted` is the latest e times the matrix of the norm.
    """

    def __init__(self, memory: int, image: Array, residual: Array) -> None:
        self.F, self.Y = np.zeros((memory, image.size), image.dtype), np.zeros((memory, residual.size), image.dtype)
        self.gram, self.travelled = np.zeros((memory, memory)), np.zeros(memory)
        self.image, self.residual, self.weighted = (np.zeros_like(each) for each in (image, residual, residual))
        self.forget()

    def forget(self) -> None:
        self.added = 0

    def _count(self) -> int:
        return min(self.added - 1, len(self.F))

    def add(self, image: Array, residual: Array, weighted: Array, travelled: float = 0.0) -> None:
        """Record an evaluation of T. `travelled` is the squared change of z, which adds to the regularisation."""
        self.added += 1
        if count := self._count():
            row = (self.added - 2) % len(self.F)
            np.subtract(image, self.image, out=self.F[row])
            np.subtract(residual, self.residual, out=self.Y[row])
            change = np.subtract(weighted, self.weighted, out=self.weighted)
            self.gram[row, :count] = self.gram[:count, row] = self.Y[:count] @ change
            self.travelled[row] = travelled
        self.image[:], self.residual[:], self.weighted[:] = image, residual, weighted

    def mix(self, out: Array) -> bool:
        """Write T(z) - F'gamma, where gamma minimises |e - Y'gamma|. Return False if gamma is unreliable."""
        count = self._count()
        if count < 1:
            return False
        gram = self.gram[:count, :count].copy()
        ridge = _REGULARISATION * (gram.trace() + self.travelled[:count].sum())
        gram.flat[:: count + 1] += ridge
        try:
            gamma = np.linalg.solve(gram, self.Y[:count] @ self.weighted)
        except np.linalg.LinAlgError:
            return False
        if not (ridge > 0 and np.abs(gamma).max() < _LARGEST_WEIGHT):
            return False
        np.subtract(self.image, np.matmul(gamma.astype(out.dtype), self.F[:count], out=out), out=out)
        return True
