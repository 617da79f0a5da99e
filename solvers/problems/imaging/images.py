"""What the imaging problems share: checked pixels, noise and the layout of x and y."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...core.problem import Problem
from ...core.records import Measure, Point
from ...runtime.arrays import Array
from ...runtime.errors import ParameterError
from ...runtime.inputs import finite_array
from ...runtime.parameters import Positive, checked
from ..memory import entries
from .pictures import WHITE, bundled

Precision = Literal["float64", "float32"]
Start = Literal["zero", "image"]

_LUMA = np.array([0.2125, 0.7154, 0.0721])
_MOST_CHANNELS = 4


class ImageProblem(Problem):
    """A problem whose x is a picture. Colours are kept as planes, and are the last axis again in the result."""

    reads = "image"
    image: Array
    _bytes_per_value = 300

    @classmethod
    def memory_bytes(cls, n: int, data: Any = None) -> int:
        return cls._bytes_per_value * entries(n, data)

    def primal(self, x: Array) -> Array:
        return pixels(x, self.image.shape)

    def dual(self, y: Array) -> Array:
        """Return one picture for each component of y: the differences down, those across, and any other."""
        if self.image.ndim == 2:
            return y.reshape(-1, *self.image.shape)
        return np.stack([pixels(part, self.image.shape) for part in y.reshape(-1, self.image.size)])

    def extras(self, point: Point, measure: Measure) -> dict[str, Any]:
        return {"picture": "image", "image": self.image}


def checked_image(image: ArrayLike, dtype: Precision) -> Array:
    """Return a checked copy of the user's picture, of the shape (height, width), or (height, width, channels)."""
    array = finite_array("image", image, (2, 3), real=True)
    if array.ndim == 3 and array.shape[2] > _MOST_CHANNELS:
        raise ParameterError("image", f"must have its colours on the last axis, at most 4, but has shape {array.shape}")
    # Squares of differences must stay finite.
    if max(array.max(), -array.min()) > float(np.finfo(checked("dtype", dtype, Precision)).max) ** 0.4:
        raise ParameterError("image", f"has values too large for {dtype}; rescale it")
    return array.astype(dtype)


def planes(image: Array) -> Array:
    """Return the picture in the shape (channels, height, width)."""
    return image[None] if image.ndim == 2 else np.ascontiguousarray(np.moveaxis(image, 2, 0))


def pixels(flat: Array, shape: tuple[int, ...]) -> Array:
    """Return flat colour planes as a picture of this shape. This is the inverse of `planes`."""
    if len(shape) == 2:
        return flat.reshape(shape)
    return np.ascontiguousarray(np.moveaxis(flat.reshape(shape[2], *shape[:2]), 0, 2))


def grey(image: Array) -> Array:
    if image.ndim == 2:
        return image
    return image[..., :3] @ _LUMA.astype(image.dtype) if image.shape[2] >= 3 else image[..., 0]


def side(image: Array) -> int:
    """Return the side of a square with the same number of pixels, which is the n of a picture."""
    return round((image.shape[0] * image.shape[1]) ** 0.5)


def white_of(image: ArrayLike) -> float:
    """Guess the value of white: 1 if no pixel is above 2, and 255 if none is above 510, which leaves room for noise.

    In a brighter picture it is the limit of a 16-bit or unsigned 32-bit type, and otherwise the largest pixel.
    """
    array = np.asarray(image)
    top = float(array.max())
    if top <= 2 * WHITE:
        return WHITE if top > 2 else 1.0
    return float(np.iinfo(array.dtype).max) if array.dtype.name in ("uint16", "int16", "uint32") else top


def brightness(image: Array, white: float | None, given: ArrayLike) -> Array:
    """Return the picture scaled to [0, 1]. `given` is the picture in the user's own type, which hints at its white."""
    return image / (checked("white", white, Positive | None) or white_of(given))


def observed(picture: Array, noise: float, seed: int, white: float = WHITE) -> Array:
    """Return a picture in [0, 255] plus Gaussian noise, rescaled to [0, white]."""
    if noise:
        picture = picture + noise * np.random.default_rng(seed).standard_normal(picture.shape)
    return picture if white == WHITE else picture * (white / WHITE)


def photograph(n: int, seed: int, data: Array | None, noise: float | None, white: float) -> Array:
    """Return the picture to denoise: the user's, or else `camera`, whose noise has the deviation 10 by default."""
    if data is None:
        return observed(bundled("camera", n, n), 10.0 if noise is None else noise, seed, white)
    return observed(data, noise or 0.0, seed, white)
