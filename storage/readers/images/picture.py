"""A decoded image, and its conversion to upright float64 pixels without transparency."""

import math
from dataclasses import dataclass

import numpy as np

from ..arrays.checks import as_finite
from ..common import format_shape, notice, require_memory

ORIENTATION_TAG = 274
# We need room for the decoder's pixels, their float64 copy, and one more copy while rotating or blending.
BYTES_PER_SAMPLE = 20
# The directions of rows and columns for the EXIF orientations 1 to 4. Orientations 5 to 8 transpose first.
_DIRECTIONS = ((1, 1), (1, -1), (-1, -1), (-1, 1))


@dataclass
class Picture:
    """`pixels` has shape (H, W, channels): grey or RGB, then perhaps alpha. The EXIF `orientation` is not applied."""

    pixels: np.ndarray
    orientation: int = 1
    premultiplied: bool = False


def require_image_memory(shape: tuple[int, ...]) -> None:
    require_memory(BYTES_PER_SAMPLE * math.prod(shape), f"an image of {format_shape(shape[:2])} pixels")


def from_picture(picture: Picture, *, as_stored: bool = False) -> np.ndarray:
    """Return upright pixels of shape (H, W, channels) without alpha. 16 bits map to [0, 255] unless `as_stored`."""
    stored = picture.pixels.dtype
    pixels = as_finite(picture.pixels, "the image", real=True)
    opaque = np.iinfo(stored).max if stored.kind == "u" and stored.itemsize <= 2 else 1
    if opaque == 65535 and not as_stored:
        pixels /= 257
        opaque = 255
    elif opaque == 1 and not as_stored:
        span = f"{pixels.min():.6g} to {pixels.max():.6g}"
        notice(f"pixels of type {stored.name} are taken as they are ({span}), not mapped to [0, 255]")
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1:]
        if not alpha.any():
            notice("ignored the alpha channel, which would hide the whole image")
        elif (alpha < opaque).any():
            notice("the image has transparent pixels, which were laid over white")
            share = alpha / opaque
            pixels = (pixels if picture.premultiplied else share * pixels) + (1 - share) * opaque
    transpose, flip = divmod(int(picture.orientation) - 1 if picture.orientation in range(1, 9) else 0, 4)
    down, across = _DIRECTIONS[flip]
    return np.asarray((pixels.swapaxes(0, 1) if transpose else pixels)[::down, ::across])
