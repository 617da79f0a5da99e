"""Read an image as a float64 array of shape (H, W) if it is grey, and (H, W, 3) otherwise."""

import numpy as np

from ..arrays.checks import as_finite
from ..arrays.selection import one_array
from ..common import File, Options, fault, format_shape
from ..images.formats import IMAGES, decode_pages
from ..images.picture import from_picture


def read_image(file: File, options: Options) -> np.ndarray:
    if file.format == "text":
        raise fault("this is no PNG, TIFF, JPEG, BMP, .npy, .npz, .mat or HDF5 image")
    pixels = from_picture(decode_pages(file, allow_stack=False)[0]) if file.format in IMAGES else _from_array(file)
    if (pixels == pixels[..., :1]).all():
        pixels = pixels[..., 0]
    return np.ascontiguousarray(pixels)


def _from_array(file: File) -> np.ndarray:
    array = one_array(file, least_axes=2)
    if array.ndim != 2 and not (array.ndim == 3 and array.shape[2] in (1, 3, 4)):
        cause = f"an image must be height x width or height x width x 3, but the array is {format_shape(array.shape)}"
        raise fault(cause)
    pixels = np.atleast_3d(as_finite(array, "the image", real=True))
    if pixels.shape[2] == 4 and not any((pixels[..., 3] == opaque).all() for opaque in (1, 255, 65535)):
        raise fault("the array has a fourth channel that is not an opaque alpha; save one or three channels")
    return pixels[..., :3]
