"""Denoising by total variation in three dimensions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...runtime.arrays import Array
from ...runtime.inputs import finite_array
from ...runtime.parameters import NonNegative, Size, checked
from ..memory import entries
from .scenes import noisy, peak, scene, side

# Brightness, radius and centre, in a cube from -1 to 1.
_BALLS = ((0.4, 0.85, 0, 0, 0), (0.6, 0.35, 0, -0.3, -0.3), (-0.3, 0.25, 0.1, 0.35, 0.2), (0.3, 0.15, -0.05, -0.2, 0.5))


class Volume(m.Model):
    """Denoising of a volume: minimise |x - volume|²/2 + weight TV(x), with differences along all three axes.

    Parameters
    ----------
    volume, weight, truth
        The noisy array, the weight of TV, and the true x for the PSNR.
    """

    name = "volume"
    reads = "array"

    def __init__(self, volume: ArrayLike, weight: float, *, truth: ArrayLike | None = None) -> None:
        b, self.weight = finite_array("volume", volume, 3, real=True), checked("weight", weight, NonNegative)
        x = m.Variable(b.shape, name="x")
        super().__init__(m.sum_squares(x - b) / 2 + self.weight * m.tv(x), truth=truth, data=b, n=side(b))

    @classmethod
    def instance(
        cls,
        n: Size = 32,
        seed: int = 0,
        data: Any = None,
        measured: bool = False,
        noise: NonNegative = 0.1,
        weight: NonNegative = 0.05,
    ) -> Self:
        """Generate three balls inside a fourth, plus noise."""
        volume = scene(_balls, n, data, measured, 3)
        b = volume if measured else noisy(volume, noise, np.random.default_rng(seed))
        return cls(b, weight * peak(b), truth=None if measured else volume)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 350 * entries(n, data, 3)


def _balls(n: int) -> Array:
    axis, volume = (2 * np.arange(n) + 1) / n - 1, np.zeros((n, n, n))
    for brightness, radius, *centre in _BALLS:
        volume[sum(np.ix_(*((axis - each) ** 2 for each in centre))) <= radius**2] += brightness
    return volume
