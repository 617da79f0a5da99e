"""Computed tomography with a total-variation penalty."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...operators import Radon
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import NonNegative, Size, checked
from ..memory import entries
from .scenes import noisy, peak, phantom, scene


class CT(m.Model):
    """Tomography from parallel projections: minimise |Rx - sinogram|²/2 + weight TV(x) over x >= 0.

    Parameters
    ----------
    sinogram, angles, weight
        The projections with a row for each angle, the angles in radians (see `operators.Radon`), and the weight of TV.
    shape, truth
        The shape of x, and its true value for the PSNR. By default x is shaped like the truth, or as wide as a row.
    """

    name = "ct"
    reads = "array"

    def __init__(
        self,
        sinogram: ArrayLike,
        angles: ArrayLike,
        weight: float,
        shape: tuple[int, ...] | None = None,
        *,
        truth: ArrayLike | None = None,
    ) -> None:
        b, self.angles = finite_array("sinogram", sinogram, 2, real=True), finite_array("angles", angles, 1, real=True)
        (views, bins), self.weight = b.shape, checked("weight", weight, NonNegative)
        if self.angles.size != views:
            raise ParameterError("angles", f"has {self.angles.size} entries, but the sinogram has {views} rows")
        x = m.Variable(shape or ((bins, bins) if truth is None else np.shape(truth)), name="x")
        fit = m.sum_squares(m.radon(x, self.angles, bins) - b) / 2
        super().__init__(fit + self.weight * m.tv(x), x >= 0, truth=truth, data=b, n=round(x.size**0.5))

    @classmethod
    def instance(
        cls,
        n: Size = 64,
        seed: int = 0,
        data: Any = None,
        measured: bool = False,
        views: Size = 30,
        noise: NonNegative = 0.01,
        weight: NonNegative = 0.01,
    ) -> Self:
        """Project the Shepp-Logan phantom from angles that are evenly spread over a half turn."""
        picture = scene(phantom, n, data, measured, 2)
        angles = np.linspace(0, np.pi, len(picture) if measured else views, endpoint=False)
        if measured:
            return cls(picture, angles, weight * peak(picture))
        b = Radon(picture.shape, angles).apply(picture.ravel()).reshape(views, -1)
        b = noisy(b, noise, np.random.default_rng(seed))
        return cls(b, angles, weight * peak(b), truth=picture)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None, measured: bool = False, views: int = 30) -> int:
        if measured and data is not None:
            return int(600 * data.shape[-1] ** 2 + 200 * data.size)
        return int(600 * entries(n, data) + 300 * views * entries(n, data) ** 0.5)
