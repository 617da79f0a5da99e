"""The recovery of a picture from a random part of an orthogonal transform."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from ...functions import Blocks, GroupBall
from ...functions.losses.sampled import SampledFit
from ...operators import Operator
from ...operators.grids.gradient import Gradient
from ...operators.transforms.orthogonal import Hadamard, Hartley
from ...runtime.arrays import Array
from ...runtime.parameters import Count, NonNegative, Positive, Range, Size, checked
from .images import ImageProblem, Precision, checked_image, planes, side
from .pictures import phantom

Share = Annotated[float, Range(above=0, at_most=1)]
Transform = Literal["hadamard", "fourier"]


class CompressedSensing(ImageProblem):
    """A picture from some of its Hadamard or Fourier coefficients b: minimise TV(x) + mu/2 |Tx - b|².

    Parameters
    ----------
    image, mu, dtype
        As for `ROF`, but the picture is the truth from which b is measured.
    fraction, transform
        The share of the "hadamard" or "fourier" coefficients that T keeps. It keeps the mean, and treats colours alike.
    noise, seed
        The deviation of the Gaussian noise in b, and the seed of that noise and of the choice of coefficients.
    """

    name = "compressed_sensing"
    _bytes_per_value = 400

    def __init__(
        self,
        image: ArrayLike,
        mu: float = 1.0,
        fraction: float = 0.2,
        transform: Transform = "hadamard",
        *,
        noise: float = 0.0,
        seed: int = 0,
        dtype: Precision = "float64",
    ) -> None:
        self.image, self.mu = checked_image(image, dtype), checked("mu", mu, Positive)
        stack, rng = planes(self.image), np.random.default_rng(checked("seed", seed, Count))
        draw = _hadamard if checked("transform", transform, Transform) == "hadamard" else _fourier
        self.T = draw(stack.shape[1:], checked("fraction", fraction, Share), rng, dtype)
        self.b = np.array([self.T.apply(plane.reshape(-1)) for plane in stack])
        self.b += checked("noise", noise, NonNegative) * rng.standard_normal(self.b.shape)
        f = Blocks(*((SampledFit(self.T, b, self.mu), self.T.shape[1]) for b in self.b))
        super().__init__(f, GroupBall(components=2 * len(stack)), Gradient(stack.shape, dtype), n=side(self.image))

    @classmethod
    def instance(
        cls,
        n: Size = 64,
        seed: int = 0,
        data: Any = None,
        mu: Positive = 1.0,
        fraction: Share = 0.2,
        transform: Transform = "hadamard",
        noise: NonNegative = 0.0,
        dtype: Precision = "float64",
    ) -> Self:
        """Measure the Shepp-Logan phantom."""
        return cls(phantom(n) if data is None else data, mu, fraction, transform, noise=noise, seed=seed, dtype=dtype)


def _hadamard(shape: tuple[int, ...], fraction: float, rng: np.random.Generator, dtype: Precision) -> Operator:
    # Goldstein et al. do not mention shuffling the pixels, but their trend appears only with it.
    size = shape[0] * shape[1]
    order, priority = rng.permutation(size), rng.random(size)
    priority[[block.start for block in Hadamard.blocks(size)]] = -1
    return Hadamard(size, _first(priority, fraction), order, dtype)


def _fourier(shape: tuple[int, ...], fraction: float, rng: np.random.Generator, dtype: Precision) -> Operator:
    priority = rng.random(shape)
    # Opposite frequencies of a real picture are one measurement.
    priority = (priority + np.roll(priority[::-1, ::-1], 1, axis=(0, 1))) % 1
    priority[0, 0] = -1
    return Hartley(shape, _first(priority.reshape(-1), fraction), dtype)


def _first(priority: Array, fraction: float) -> Array:
    """Return this share of the indices, lowest priority first, and any that tie with the last."""
    rank = max(1, round(fraction * priority.size)) - 1
    return np.flatnonzero(priority <= np.partition(priority, rank)[rank])
