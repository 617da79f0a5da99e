"""The filling of missing pixels by total variation."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import model as m
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array, numbers
from ...runtime.parameters import OpenFraction, Size
from ..memory import entries
from .scenes import camera, scene, side


class Inpaint(m.Model):
    """Inpainting: minimise TV(x) over the pictures that agree with `image` where `known` is true.

    Parameters
    ----------
    image, known, truth
        An array of one to three axes, the mask of its valid entries, and the true x for the PSNR.
    """

    name = "inpaint"
    reads = "array"

    def __init__(self, image: ArrayLike, known: ArrayLike, *, truth: ArrayLike | None = None) -> None:
        given, self.known = numbers("image", image, real=True), numbers("known", known, real=True) != 0
        if self.known.shape != given.shape or not self.known.any():
            raise ParameterError("known", f"must have the image's shape {given.shape}, and be true somewhere")
        b = finite_array("image", np.where(self.known, given, 0), (1, 2, 3))
        x = m.Variable(b.shape, name="x")
        super().__init__(m.tv(x), x[self.known] == b[self.known], truth=truth, data=b, n=side(b))

    @classmethod
    def instance(
        cls, n: Size = 128, seed: int = 0, data: Any = None, measured: bool = False, missing: OpenFraction = 0.6
    ) -> Self:
        """Take scikit-image's `camera` without a random share of its pixels."""
        picture = scene(camera, n, data, measured, (1, 2, 3))
        if measured:
            return cls(picture, picture != 0)
        ranks = np.random.default_rng(seed).permutation(picture.size).reshape(picture.shape)
        return cls(picture, ranks >= int(missing * picture.size), truth=picture)

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return 500 * entries(n, data)
