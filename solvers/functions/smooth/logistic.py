"""The loss of logistic regression."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from ...operators import Diagonal, Operator
from ...operators.composed.product import Product
from ...operators.foreign.convert import named_operator
from ...operators.metered import meter
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ..base import Function
from ..losses.logistic import LogisticLoss
from .base import Fit


class Logistic(Fit):
    """The sum over the rows p of P of log(1 + exp(-label <p, x>)).

    Parameters
    ----------
    P
        The samples, one in each row, as anything that `as_operator` takes.
    labels
        A label for each sample. Of their two values, the larger counts as +1 and the smaller as -1.
    """

    takes_complex = False
    _curvature = 0.25

    def __init__(self, P: Any, labels: ArrayLike) -> None:
        self.P = named_operator("P", P)
        given = finite_array("labels", labels, 1)
        if "c" in (self.P.dtype.kind, given.dtype.kind):
            raise ParameterError("P", "and the labels must be real")
        if given.size != self.P.shape[0]:
            raise ParameterError("labels", f"has {given.size} entries, but there are {self.P.shape[0]} samples")
        classes = np.unique(given)
        if classes.size > 2:
            raise ParameterError("labels", f"must take two values, not {classes.size}")
        self.labels = np.where(given > (classes[0] if classes.size == 2 else 0), 1.0, -1.0)

    def value(self, x: Array) -> float:
        meter.products += 1
        return float(np.logaddexp(0, -self.labels * self.P.apply(x)).sum())

    def gradient(self, x: Array) -> Array:
        return self._gradient(-self.labels * self.P.apply(x))

    def value_and_gradient(self, x: Array) -> tuple[float, Array]:
        exponents = -self.labels * self.P.apply(x)
        return float(np.logaddexp(0, exponents).sum()), self._gradient(exponents)

    def _gradient(self, exponents: Array) -> Array:
        meter.products += 2  # with the product that gave the exponents
        return self.P.adjoint(-self.labels * expit(exponents))

    def as_composition(self, size: int) -> list[tuple[Function, Operator]]:
        return [(LogisticLoss(), Product(Diagonal(self.labels), self.P))]
