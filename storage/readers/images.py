"""Images as float64 arrays: (H, W) if grey, else (H, W, 3)."""

import warnings
from pathlib import Path

import numpy as np

from .arrays import dimensions, finite, read_npy
from .errors import DataError, fault, notice
from .files import File
from .options import Options
from .pictures import Picture, decode

# For each EXIF orientation: whether to transpose, then the directions of the rows and of the columns.
_TURNS = {
    2: (False, 1, -1),
    3: (False, -1, -1),
    4: (False, -1, 1),
    5: (True, 1, 1),
    6: (True, 1, -1),
    7: (True, -1, -1),
    8: (True, -1, 1),
}


def read_image(file: File, options: Options) -> np.ndarray:
    pixels = _from_array(file) if file.format == "npy" else _from_picture(file.path, _decoded(file))
    if (pixels == pixels[..., :1]).all():
        pixels = pixels[..., 0]
    return np.ascontiguousarray(pixels)


def _from_array(file: File) -> np.ndarray:
    array = read_npy(file)
    if array.ndim != 2 and not (array.ndim == 3 and array.shape[2] in (1, 3, 4)):
        cause = f"an image must be height x width or height x width x 3, but the array is {dimensions(array.shape)}"
        raise fault(file.path, cause)
    pixels = np.atleast_3d(finite(file.path, array, "the image", real=True))
    if pixels.shape[2] == 4 and not any((pixels[..., 3] == opaque).all() for opaque in (1, 255, 65535)):
        raise fault(file.path, "the array has a fourth channel that is not an opaque alpha; save one or three channels")
    return pixels[..., :3]


def _decoded(file: File) -> Picture:
    if file.format in ("text", "npz"):
        raise fault(file.path, "this is no PNG, TIFF, JPEG, BMP or .npy image")
    try:
        with warnings.catch_warnings():
            # Pillow warns of odd metadata and of large images.
            warnings.simplefilter("ignore")
            return decode(file)
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # The decoders raise errors of a dozen types for a damaged file.
        cause = f"the {file.format.upper()} image is truncated, damaged or of an unknown kind: {error}"
        raise fault(file.path, cause) from None


def _from_picture(path: Path, picture: Picture) -> np.ndarray:
    stored = picture.pixels.dtype
    pixels = finite(path, picture.pixels, "the image", real=True)
    if stored.kind == "u" and stored.itemsize == 2:
        pixels /= 257
    elif stored != np.uint8:
        span = f"{pixels.min():.6g} to {pixels.max():.6g}"
        notice(path, f"pixels of type {stored.name} are taken as they are ({span}), not mapped to [0, 255]")
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1:]
        opaque = 255 if stored.kind == "u" and stored.itemsize <= 2 else 1
        if not alpha.any():
            notice(path, "ignored the alpha channel, which would hide the whole image")
        elif (alpha < opaque).any():
            notice(path, "the image has transparent pixels, which were laid over white")
            share = alpha / opaque
            pixels = (pixels if picture.premultiplied else share * pixels) + (1 - share) * opaque
    transpose, down, across = _TURNS.get(picture.orientation, (False, 1, 1))
    return np.asarray((pixels.swapaxes(0, 1) if transpose else pixels)[::down, ::across])
