"""Denoising by total variation with a quadratic misfit."""

from typing import Any, Self

from numpy.typing import ArrayLike

from ...functions import GroupBall, Quadratic
from ...operators.grids.gradient import Gradient
from ...runtime.parameters import NonNegative, Positive, Size, checked
from .images import WHITE, ImageProblem, Precision, Start, checked_image, photograph, planes, side


class ROF(ImageProblem):
    """Denoising: minimise TV(x) + mu/2 |x - image|² (Rudin, Osher and Fatemi 1992).

    TV sums over pixels the length of the gradient, of all colours together. `error` is the relative duality gap.

    Parameters
    ----------
    image, mu
        The noisy picture, with any colours on the last axis, and the positive weight of the misfit.
    start, dtype
        Whether x starts at "zero" or at the "image", and the precision, "float64" or "float32".
    """

    name = "rof"

    def __init__(
        self, image: ArrayLike, mu: float = 0.05, *, start: Start = "zero", dtype: Precision = "float64"
    ) -> None:
        self.image, self.mu = checked_image(image, dtype), checked("mu", mu, Positive)
        stack = planes(self.image)
        super().__init__(
            Quadratic(self.mu, centre=stack),
            GroupBall(components=2 * len(stack)),
            Gradient(stack.shape, dtype),
            x0=stack if checked("start", start, Start) == "image" else None,
            n=side(self.image),
        )

    @classmethod
    def instance(
        cls,
        n: Size = 256,
        seed: int = 0,
        data: Any = None,
        mu: Positive = 0.05,
        noise: NonNegative | None = None,
        white: Positive = WHITE,
        start: Start = "zero",
        dtype: Precision = "float64",
    ) -> Self:
        """Take scikit-image's `camera` plus noise, with pixels in [0, white]."""
        return cls(photograph(n, seed, data, noise, white), mu, start=start, dtype=dtype)
