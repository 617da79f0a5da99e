"""An array of any dimension, such as a volume or a film, from any format that can hold one."""

import numpy as np

from ..arrays.archives import ARCHIVES, one_array
from ..arrays.numpy_files import dense, dimensions, finite, read_npy
from ..common.errors import fault, notice
from ..common.files import File
from ..common.options import Options
from ..images.decoders import decode_pages
from .images import decoding, from_picture
from .matrices import read_matrix

_LUMA = (0.299, 0.587, 0.114)


def read_volume(file: File, options: Options) -> np.ndarray:
    if file.format == "text":
        array = dense(file.path, read_matrix(file, options))
    elif file.format == "npy":
        array = read_npy(file)
    elif file.format in ARCHIVES:
        array = one_array(file, least_axes=1)
    else:
        array = _from_pictures(file)
    if array.size == 1:
        raise fault(file.path, f"the array has only one entry ({dimensions(array.shape)})")
    return finite(file.path, array.squeeze(), "the array")  # type: ignore[no-any-return]


def _from_pictures(file: File) -> np.ndarray:
    with decoding(file):
        pages = decode_pages(file)
    if isinstance(pages, np.ndarray):
        return pages
    pixels = np.stack([from_picture(file.path, page, as_stored=True) for page in pages])
    if (pixels == pixels[..., :1]).all():
        return pixels[..., 0]
    notice(file.path, "the colours were turned to grey")
    return np.asarray(pixels @ _LUMA)
