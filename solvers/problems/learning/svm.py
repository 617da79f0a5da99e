"""Classification into two classes by the hinge loss."""

from typing import Any, Self

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...core.records import Measure, Point
from ...functions import L1, Box
from ...operators import as_operator
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array, refuse_masked
from ...runtime.parameters import Positive, Size, checked
from .samples import categorical_samples, samples_bytes


class SVM(Problem):
    """Sparse support vector machine: minimise the sum of max(0, 1 - label <sample, x>) plus mu |x|₁.

    Parameters
    ----------
    A, mu
        A real matrix with one row for each sample, and the positive weight of the penalty. There is no intercept.
    labels
        One of two numbers or texts for each sample. The smaller means -1 and the larger +1.
    """

    name = "svm"
    reads = "samples"

    def __init__(self, A: Any, labels: ArrayLike, mu: float = 1.0) -> None:
        samples = as_operator(A).matrix()
        if samples is None or samples.dtype.kind == "c":
            raise ParameterError("A", "must be a real array or sparse matrix, with one row a sample")
        signs = _signs(labels)
        if signs.size != samples.shape[0]:
            raise ParameterError("labels", f"has {signs.size} entries, but A has {samples.shape[0]} rows")
        self.mu = checked("mu", mu, Positive)
        super().__init__(L1(self.mu), Box(-1.0, 0.0, linear=1.0), scipy.sparse.diags_array(signs) @ samples)

    @classmethod
    def instance(cls, n: Size = 40, seed: int = 0, data: Any = None, mu: Positive = 1.0) -> Self:
        """Generate 10 n sparse samples of n one-hot features, in two classes that overlap."""
        if data is not None:
            return cls(data[0], data[1], mu)
        A, score = categorical_samples(n, seed)
        return cls(A, score > 0, mu)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return samples_bytes(n, data)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"training_accuracy": float(np.mean(self.A.apply(point.x) > 0))}


def _signs(labels: ArrayLike) -> Array:
    refuse_masked("labels", labels)
    given = np.asarray(labels)
    is_text = given.dtype.kind in "OSUT" and any(isinstance(each, str | bytes) for each in given.flat)
    if not is_text or given.ndim != 1:
        given = finite_array("labels", given, 1, real=True)
    elif not all(isinstance(each, str | bytes) for each in given):
        raise ParameterError("labels", "must be all text or all numbers, with none missing")
    classes, index = np.unique(given, return_inverse=True)
    if classes.size != 2:
        shown = ", ".join(f"{each:g}" if isinstance(each, float) else str(each) for each in classes[:5].tolist())
        more = ", ..." if classes.size > 5 else ""
        raise ParameterError("labels", f"must take two values for svm, not {classes.size} ({shown}{more})")
    return 2.0 * index - 1
