"""The image formats. A new one needs a function that returns a Picture, and a line in IMAGES."""

import warnings

import numpy as np

from ..common import File, Format, library_errors
from .picture import Picture
from .pillow import decode_with_pillow
from .tiff import decode_tiff, decode_tiff_stack

IMAGES = {
    "png": Format(rb"\x89PNG", decode_with_pillow),
    "tiff": Format(rb"II[*+]\x00|MM\x00[*+]", decode_tiff),
    "jpeg": Format(rb"\xff\xd8\xff", decode_with_pillow),
    "bmp": Format(rb"BM....\x00\x00\x00\x00", decode_with_pillow),
}


def decode_pages(file: File, *, allow_stack: bool) -> np.ndarray | list[Picture]:
    """Return the pages of an image file. With `allow_stack` a TIFF may have several, and may come as one array."""
    cause = f"the {file.format.upper()} image is truncated, damaged or of an unknown kind"
    with library_errors(cause), warnings.catch_warnings(action="ignore"):  # Pillow warns of harmless oddities
        return decode_tiff_stack(file) if allow_stack and file.format == "tiff" else [IMAGES[file.format].decode(file)]
