"""Read an array of any dimension, such as a volume or a film."""

import numpy as np

from ..arrays.checks import as_dense, as_finite
from ..arrays.selection import one_array
from ..common import File, Options, fault, format_shape, notice
from ..images.formats import IMAGES, decode_pages
from ..images.picture import from_picture
from .matrices import read_matrix

_LUMA = (0.299, 0.587, 0.114)


def read_volume(file: File, options: Options) -> np.ndarray:
    if file.format == "text":
        array = as_dense(read_matrix(file, options))
    elif file.format in IMAGES:
        array = _from_pictures(file)
    else:
        array = one_array(file, least_axes=1)
    if array.size == 1:
        raise fault(f"the array has only one entry ({format_shape(array.shape)})")
    return as_finite(array.squeeze(), "the array")  # type: ignore[no-any-return]


def _from_pictures(file: File) -> np.ndarray:
    pages = decode_pages(file, allow_stack=True)
    if isinstance(pages, np.ndarray):
        return pages
    pixels = np.stack([from_picture(page, as_stored=True) for page in pages])
    if (pixels == pixels[..., :1]).all():
        return pixels[..., 0]
    notice("the colours were turned to grey")
    return np.asarray(pixels @ _LUMA)
