"""Decode PNG, JPEG and BMP files, and the TIFF files that tifffile cannot, with Pillow at their full bit depth."""

import io
import math
import re
import struct
import sys
import zlib
from typing import Any

import numpy as np

from ..common import File, fault
from .picture import ORIENTATION_TAG, Picture, require_image_memory


def decode_with_pillow(file: File, stack: Any = None, page: int = 0) -> Picture:
    image = open_with_pillow(file) if stack is None else stack
    if stack is not None:
        image.seek(page)
    grey = image.mode in ("1", "L", "I", "F") or image.mode.startswith("I;")
    require_image_memory((image.height, image.width, 1 if grey else 4))
    if file.format == "png":
        if image.n_frames > 1:
            raise fault(f"the file is an animation of {image.n_frames} images; save one on its own")
        _verify_png(file)
    key = image.info.get("transparency")
    if re.fullmatch(r"(RGB|RGBA|RGBX|LA);16[BLN]", _raw_mode(image.tile[0])):
        pixels = _sixteen_bit_colour(file, image)
    elif grey and image.mode != "1":
        pixels = np.atleast_3d(np.asarray(image))
    else:
        pixels, key = np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB")), None
    if key is not None:
        opaque = (pixels != np.array(key)).any(axis=2)
        pixels = np.dstack([pixels, (opaque * np.iinfo(pixels.dtype).max).astype(pixels.dtype)])
    # Pillow rotates a TIFF as it loads it.
    return Picture(pixels, 1 if file.format == "tiff" else image.getexif().get(ORIENTATION_TAG, 1))


def open_with_pillow(file: File) -> Any:
    # Image.open would apply Pillow's fixed limit on pixels in place of the limit of this machine's memory.
    from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin, TiffImagePlugin

    classes: dict[str, Any] = {
        "png": PngImagePlugin.PngImageFile,
        "jpeg": JpegImagePlugin.JpegImageFile,
        "bmp": BmpImagePlugin.BmpImageFile,
        "tiff": TiffImagePlugin.TiffImageFile,
    }
    return classes[file.format](io.BytesIO(file.content))


def _verify_png(file: File) -> None:
    """Refuse a damaged PNG. Pillow's decoder checks no checksum, and fills missing rows with black."""
    open_with_pillow(file).verify()
    content = file.content
    width, height, depth, kind = struct.unpack_from(">IIBB", content, 16)
    missing = height * (1 + math.ceil(width * depth * {2: 3, 4: 2, 6: 4}.get(kind, 1) / 8))
    inflater, position = zlib.decompressobj(), 8
    while missing > 0 and position + 8 <= len(content):
        size, name = struct.unpack_from(">I4s", content, position)
        if name == b"IDAT":
            missing -= len(inflater.decompress(content[position + 8 : position + 8 + size], missing))
        position += size + 12
    if missing > 0:
        raise fault(f"the {height} x {width} pixels end early: the file is truncated")


def _raw_mode(tile: Any) -> str:
    return str(tile.args if isinstance(tile.args, str) else tile.args[0])


def _sixteen_bit_colour(file: File, image: Any) -> np.ndarray:
    """Decode 16-bit colour in two passes. Pillow keeps the high byte, or the low one if given the other byte order."""

    def decoded(raw_mode: str) -> np.ndarray:
        again = open_with_pillow(file)
        again.seek(image.tell())
        again.tile = [
            tile._replace(args=raw_mode if isinstance(tile.args, str) else (raw_mode, *tile.args[1:]))
            for tile in again.tile
        ]
        return np.asarray(again)

    mode = _raw_mode(image.tile[0])
    if mode == "LA;16B":
        # Read the four bytes of each pixel as if they were 8-bit RGBA.
        return decoded("RGBA").view(">u2")
    little = mode[-1] == "L" or (mode[-1] == "N" and sys.byteorder == "little")
    low = decoded(mode[:-1] + ("B" if little else "L"))
    return np.asarray(image).astype(np.uint16) << 8 | low
