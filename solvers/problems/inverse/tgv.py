"""Denoising with a penalty on first and second derivatives."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...core.records import Measure, Point
from ...runtime.arrays import Array
from ...runtime.inputs import finite_array
from ...runtime.parameters import NonNegative, Positive, Size, checked
from ..memory import entries
from .scenes import camera, noisy, peak, scene, side


class TGV(m.Model):
    """Denoising by total generalised variation (Bredies, Kunisch and Pock 2010), which keeps slopes free of steps.

    Minimise |u - image|²/2 + first Σ|grad u - w| + second Σ|symmetric grad w|, with forward differences throughout.
    A result's x is u, and w is among its extras.

    Parameters
    ----------
    image, first, second, truth
        A noisy array of one to three axes, the two positive weights, and the true u for the PSNR.
    """

    name = "tgv"
    reads = "array"

    def __init__(self, image: ArrayLike, first: float, second: float, *, truth: ArrayLike | None = None) -> None:
        b = finite_array("image", image, (1, 2, 3), real=True)
        self.first, self.second = checked("first", first, Positive), checked("second", second, Positive)
        u, w = m.Variable(b.shape, name="u"), m.Variable((b.ndim, *b.shape), name="w")
        prior = self.first * m.group_norm(m.grad(u) - w) + self.second * m.group_norm(m.symmetric_grad(w))
        super().__init__(m.sum_squares(u - b) / 2 + prior, truth=truth, data=b, n=side(b))

    @classmethod
    def instance(
        cls,
        n: Size = 128,
        seed: int = 0,
        data: Any = None,
        measured: bool = False,
        noise: NonNegative = 0.05,
        first: Positive = 0.03,
        second: Positive = 0.06,
    ) -> Self:
        """Take scikit-image's `camera` plus noise."""
        picture = scene(camera, n, data, measured, (1, 2, 3))
        b = picture if measured else noisy(picture, noise, np.random.default_rng(seed))
        return cls(b, first * peak(b), second * peak(b), truth=None if measured else picture)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return (1000 if data is None or data.ndim < 3 else 1700) * entries(n, data)

    def primal(self, x: Array) -> Array:
        return self._x.arrays(x)[0]

    def _values(self, x: Array) -> Mapping[Any, Array]:
        return {self.variables[0]: x}

    def _flat_primal(self, given: Any) -> Array:
        return super()._flat_primal(given if isinstance(given, Mapping) else self._values(given))

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return super().extras(point, measure) | {"w": self._x.arrays(point.x)[1]}
