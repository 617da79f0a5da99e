"""The convex relaxation of dividing a picture into two regions."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ...core.records import Measure, Point
from ...functions import Box, GroupBall
from ...operators.grids.gradient import Gradient
from ...runtime.arrays import Array
from ...runtime.parameters import NonNegative, Positive, Size, checked
from .images import ImageProblem, Precision, brightness, checked_image, grey, observed, side, white_of
from .pictures import circles

# A dim foreground makes covering a gap cheaper than dropping a disc, so that discs merge before they vanish.
_CIRCLE_LEVELS = 0.7, 0.0


class Segmentation(ImageProblem):
    """Two regions: minimise TV(x) + mu <l, x> over 0 <= x <= 1 (Chan, Esedoglu and Nikolova 2006).

    l = (image - foreground)² - (image - background)², for the grey image scaled to [0, 1]. `error` is the relative
    duality gap.

    Parameters
    ----------
    image, mu, dtype
        As for `ROF`.
    foreground, background
        The two levels in [0, 1]. The default of each is the mean of the pixels on its side of Otsu's threshold.
    white
        The pixel value that is scaled to 1. By default it is guessed from the picture's range and type.
    """

    name = "segmentation"

    def __init__(
        self,
        image: ArrayLike,
        mu: float = 0.5,
        foreground: float | None = None,
        background: float | None = None,
        *,
        white: float | None = None,
        dtype: Precision = "float64",
    ) -> None:
        self.image, self.mu = grey(checked_image(image, dtype)), checked("mu", mu, Positive)
        picture = brightness(self.image, white, image)
        given = checked("foreground", foreground, float | None), checked("background", background, float | None)
        found = _two_levels(picture) if None in given else given
        self.foreground, self.background = (b if a is None else a for a, b in zip(given, found, strict=True))
        preference = (picture - self.foreground) ** 2 - (picture - self.background) ** 2
        f = Box(0.0, 1.0, linear=self.mu * preference)
        super().__init__(f, GroupBall(), Gradient(picture.shape, dtype), ratio=0.01, n=side(picture))

    @classmethod
    def instance(
        cls,
        n: Size = 256,
        seed: int = 0,
        data: Any = None,
        mu: Positive = 0.5,
        noise: NonNegative = 0.0,
        foreground: float | None = None,
        background: float | None = None,
        dtype: Precision = "float64",
    ) -> Self:
        """Generate nested triangles of circles, which merge into groups of 3 and then 9 as mu falls."""
        if data is None:
            data = circles(n)
            foreground = _CIRCLE_LEVELS[0] if foreground is None else foreground
            background = _CIRCLE_LEVELS[1] if background is None else background
        return cls(observed(data, noise, seed), mu, foreground, background, white=white_of(data), dtype=dtype)

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        # Almost every level set of a solution is an optimal region.
        return {"picture": "labels", "image": self.image, "labels": (self.primal(point.x) > 0.5).astype(np.uint8)}


def _two_levels(picture: Array) -> tuple[float, float]:
    from skimage.filters import threshold_otsu

    bright = picture > threshold_otsu(picture.reshape(-1))
    return float(picture[bright].mean() if bright.any() else picture.max()), float(picture[~bright].mean())
