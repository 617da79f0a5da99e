"""Images as float64 arrays: (H, W) if grey, else (H, W, 3)."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from ..arrays.archives import ARCHIVES, one_array
from ..arrays.numpy_files import dimensions, finite, read_npy
from ..common.errors import DataError, fault, notice
from ..common.files import File
from ..common.options import Options
from ..images.decoders import Picture, decode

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
    if file.format == "text":
        raise fault(file.path, "this is no PNG, TIFF, JPEG, BMP, .npy, .npz, .mat or HDF5 image")
    if file.format in ("npy", *ARCHIVES):
        pixels = _from_array(file)
    else:
        with decoding(file):
            picture = decode(file)
        pixels = from_picture(file.path, picture)
    if (pixels == pixels[..., :1]).all():
        pixels = pixels[..., 0]
    return np.ascontiguousarray(pixels)


def _from_array(file: File) -> np.ndarray:
    array = read_npy(file) if file.format == "npy" else one_array(file, least_axes=2)
    if array.ndim != 2 and not (array.ndim == 3 and array.shape[2] in (1, 3, 4)):
        cause = f"an image must be height x width or height x width x 3, but the array is {dimensions(array.shape)}"
        raise fault(file.path, cause)
    pixels = np.atleast_3d(finite(file.path, array, "the image", real=True))
    if pixels.shape[2] == 4 and not any((pixels[..., 3] == opaque).all() for opaque in (1, 255, 65535)):
        raise fault(file.path, "the array has a fourth channel that is not an opaque alpha; save one or three channels")
    return pixels[..., :3]


@contextmanager
def decoding(file: File) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            # Pillow warns of odd metadata and of large images.
            warnings.simplefilter("ignore")
            yield
    except (DataError, MemoryError):
        raise
    except Exception as error:
        # The decoders raise errors of a dozen types for a damaged file.
        cause = f"the {file.format.upper()} image is truncated, damaged or of an unknown kind: {error}"
        raise fault(file.path, cause) from None


def from_picture(path: Path, picture: Picture, *, as_stored: bool = False) -> np.ndarray:
    """(H, W, channels), upright and without alpha; from 0 to 255 unless `as_stored`."""
    stored = picture.pixels.dtype
    pixels = finite(path, picture.pixels, "the image", real=True)
    opaque = np.iinfo(stored).max if stored.kind == "u" and stored.itemsize <= 2 else 1
    if opaque == 65535 and not as_stored:
        pixels /= 257
        opaque = 255
    elif opaque == 1 and not as_stored:
        span = f"{pixels.min():.6g} to {pixels.max():.6g}"
        notice(path, f"pixels of type {stored.name} are taken as they are ({span}), not mapped to [0, 255]")
    if pixels.shape[2] in (2, 4):
        pixels, alpha = pixels[..., :-1], pixels[..., -1:]
        if not alpha.any():
            notice(path, "ignored the alpha channel, which would hide the whole image")
        elif (alpha < opaque).any():
            notice(path, "the image has transparent pixels, which were laid over white")
            share = alpha / opaque
            pixels = (pixels if picture.premultiplied else share * pixels) + (1 - share) * opaque
    transpose, down, across = _TURNS.get(picture.orientation, (False, 1, 1))
    return np.asarray((pixels.swapaxes(0, 1) if transpose else pixels)[::down, ::across])
