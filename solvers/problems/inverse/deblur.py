"""Deconvolution with a total-variation penalty."""

import functools
import math
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...operators import Convolution
from ...runtime.inputs import finite_array, non_negative
from ...runtime.parameters import NonNegative, Positive, Size, checked
from ..memory import entries
from .scenes import camera, noisy, peak, scene, side

Likelihood = Literal["gaussian", "poisson"]

_WEIGHTS = {"gaussian": 0.001, "poisson": 0.02}


class Deblur(m.Model):
    """Deblurring: minimise |Kx - blurred|²/2 + weight TV(x), where K convolves with `psf` and reflects at the edges.

    Parameters
    ----------
    blurred, psf, weight, truth
        The data of one to three axes, the point spread function, the weight of TV, and the true x for the PSNR.
    likelihood, background
        With "poisson" the misfit is the Kullback-Leibler divergence, over x >= 0. `background` is added to Kx.
    """

    name = "deblur"
    reads = "array"

    def __init__(
        self,
        blurred: ArrayLike,
        psf: ArrayLike,
        weight: float,
        likelihood: Likelihood = "gaussian",
        background: float = 0.0,
        *,
        truth: ArrayLike | None = None,
    ) -> None:
        b = finite_array("blurred", blurred, (1, 2, 3), real=True)
        self.psf, self.weight = psf, checked("weight", weight, NonNegative)
        x = m.Variable(b.shape, name="x")
        mean = m.convolve(x, psf, "reflect") + checked("background", background, NonNegative)
        if checked("likelihood", likelihood, Likelihood) == "gaussian":
            fit, constraints = m.sum_squares(mean - b) / 2, []
        else:
            fit, constraints = m.kl_div(non_negative("blurred", b), mean), [x >= 0]
        super().__init__(fit + self.weight * m.tv(x), constraints, truth=truth, data=b, n=side(b))

    @classmethod
    def instance(
        cls,
        n: Size = 128,
        seed: int = 0,
        data: Any = None,
        measured: bool = False,
        blur: Positive = 1.5,
        likelihood: Likelihood = "gaussian",
        noise: NonNegative = 0.01,
        counts: Positive = 200.0,
        background: NonNegative = 1.0,
        weight: NonNegative | None = None,
    ) -> Self:
        """Blur scikit-image's `camera` with a Gaussian."""
        picture, rng = scene(camera, n, data, measured, (1, 2, 3)), np.random.default_rng(seed)
        psf = _gaussian(blur, picture.shape)
        is_poisson = likelihood == "poisson"
        b, truth = picture, None
        if not measured:
            truth = non_negative("path", picture) * (counts / peak(picture)) if is_poisson else picture
            b = Convolution(psf, truth.shape, "reflect").apply(truth.ravel()).reshape(truth.shape)
            b = rng.poisson(np.maximum(b, 0) + background).astype(float) if is_poisson else noisy(b, noise, rng)
        weight = _WEIGHTS[likelihood] if weight is None else weight
        if is_poisson:
            return cls(b, psf, weight, likelihood, background, truth=truth)
        return cls(b, psf, weight * peak(b), truth=truth)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 600 * entries(n, data)


def _gaussian(deviation: float, shape: tuple[int, ...]) -> Any:
    """Return a Gaussian point spread function, cut off at three deviations, or at the picture's size."""
    reaches = [min(math.ceil(3 * deviation), length - 1) for length in shape]
    bells = [np.exp(-((np.arange(-reach, reach + 1) / deviation) ** 2) / 2) for reach in reaches]
    return functools.reduce(np.multiply.outer, [bell / bell.sum() for bell in bells])
