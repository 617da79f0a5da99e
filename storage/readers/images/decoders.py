"""Decode PNG, JPEG, BMP and TIFF files to their full depth, through Pillow and tifffile."""

import io
import logging
import math
import re
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays.numpy_files import dimensions
from ..common.errors import fault
from ..common.files import File
from ..common.memory import require_memory

_ORIENTATION = 274
# The decoder's pixels, their float64 copy and one more while it is turned or blended.
_BYTES_A_SAMPLE = 20


@dataclass
class Picture:
    """`pixels` is (H, W, channels): grey or RGB, then perhaps alpha. `orientation` is that of EXIF, still to apply."""

    pixels: np.ndarray
    orientation: int = 1
    premultiplied: bool = False


def decode(file: File) -> Picture:
    if file.format != "tiff":
        return _with_pillow(file)
    with _lenient():
        return _with_tifffile(file) or _with_pillow(file)


def decode_pages(file: File) -> np.ndarray | list[Picture]:
    """A TIFF stack of plain samples as an array with the stack's own axes; anything else page by page."""
    if file.format != "tiff":
        return [decode(file)]
    import tifffile

    with _lenient(), tifffile.TiffFile(io.BytesIO(file.content)) as tiff:
        pages = [(index, page) for index, frame in enumerate(tiff.pages) if not (page := frame.aspage()).is_reduced]
        series, first = tiff.series[0], pages[0][1]
        if len(shapes := {page.shape for _, page in pages}) > 1:
            raise fault(file.path, f"the pages differ in size: {' and '.join(map(dimensions, sorted(shapes)[:2]))}")
        _check_whole(file, tiff, [page for _, page in pages])
        count = max(len(pages), series.size // first.size)
        require_memory(file.path, _BYTES_A_SAMPLE * count * first.size, f"{count} images of {dimensions(first.shape)}")
        is_grey = first.samplesperpixel == 1 and first.photometric == tifffile.PHOTOMETRIC.MINISBLACK
        if count == 1 and (first.samplesperpixel <= 4 or not _is_plain(first)):
            return [decode(file)]
        if _is_plain(first) and (is_grey or first.samplesperpixel > 4):
            # A stack that was written a page at a time is many series.
            is_one = series.size >= len(pages) * first.size
            return series.asarray() if is_one else np.stack([page.asarray() for _, page in pages])
        if count > len(pages):
            raise fault(file.path, f"the stack of {count} colour images has only {len(pages)} pages; save it as grey")
        stack = _open(file)
        return [_of_page(file, page) or _with_pillow(file, stack, index) for index, page in pages]


def _check_whole(file: File, tiff: Any, pages: list[Any]) -> None:
    """tifffile passes over a page that is pointed to and absent."""
    place, width = tiff.pages.next_page_offset, tiff.tiff.offsetsize
    stated = max((tiff.imagej_metadata or {}).get("images", 0), 1) * pages[0].size
    has_more = any(file.content[place : place + width]) or place + width > len(file.content)
    if has_more or any(_is_cut(file, page) for page in pages) or sum(each.size for each in tiff.series) < stated:
        raise fault(file.path, "the stack ends early: the file is truncated")


@contextmanager
def _lenient() -> Iterator[None]:
    from PIL import Image

    # tifffile logs what it finds odd; what matters to the pixels is raised.
    logger = logging.getLogger("tifffile")
    disabled, logger.disabled = logger.disabled, True
    # Pillow applies its fixed limit on pixels to a TIFF as it loads it. Ours is this machine's memory.
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        yield
    finally:
        logger.disabled, Image.MAX_IMAGE_PIXELS = disabled, limit


def _require_room(file: File, shape: tuple[int, ...]) -> None:
    require_memory(file.path, _BYTES_A_SAMPLE * math.prod(shape), f"an image of {dimensions(shape[:2])} pixels")


def _with_tifffile(file: File) -> Picture | None:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(file.content)) as tiff:
        series = tiff.series[0]
        page = series.keyframe
        shape = tuple(length for length in series.shape if length > 1)
        plane = (page.imagelength, page.imagewidth, page.samplesperpixel)
        _require_room(file, plane)
        count = sum(not frame.aspage().is_reduced for frame in tiff.pages)
        count = max(count, math.prod(shape) // math.prod(plane))
        if count > 1:
            raise fault(file.path, f"the file holds a stack of {count} images; save the one to use on its own")
        if _is_cut(file, page):
            raise fault(file.path, "the pixels end early: the file is truncated")
        return _of_page(file, page)


def _is_cut(file: File, page: Any) -> bool:
    pieces = zip(page.dataoffsets, page.databytecounts, strict=True)
    return any(start + size > len(file.content) for start, size in pieces)


def _is_plain(page: Any) -> bool:
    """Not so palettes, other colour spaces and the compressions that only Pillow brings along, such as LZW."""
    import tifffile

    kinds = tifffile.PHOTOMETRIC
    return (
        page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB)
        and page.compression in tifffile.TIFF.DECOMPRESSORS
        and page.predictor in tifffile.TIFF.UNPREDICTORS
        and page.bitspersample in (8, 16, 32, 64)
    )


def _of_page(file: File, page: Any) -> Picture | None:
    """None leaves it to Pillow."""
    import tifffile

    if not _is_plain(page):
        if page.bitspersample > 8 and page.samplesperpixel > 1 and page.planarconfig != 1:
            raise fault(file.path, "16-bit colour in separate planes needs ZIP or no compression; save it again")
        return None
    pixels, plane = page.asarray(), (page.imagelength, page.imagewidth, page.samplesperpixel)
    pixels = (np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels).reshape(plane)
    colours = 3 if page.photometric == tifffile.PHOTOMETRIC.RGB or plane[2] == 3 else 1
    if plane[2] > colours + 1:
        raise fault(file.path, f"the image has {plane[2]} channels; save it as grey or RGB")
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "u":
        pixels[..., 0] = ~pixels[..., 0]
    orientation = int(page.tags.valueof(_ORIENTATION, 1))
    return Picture(pixels, orientation, tifffile.EXTRASAMPLE.ASSOCALPHA in page.extrasamples)


def _open(file: File) -> Any:
    # Image.open would apply Pillow's fixed limit on pixels in place of the limit of this machine's memory.
    from PIL import BmpImagePlugin, JpegImagePlugin, PngImagePlugin, TiffImagePlugin

    classes: dict[str, Any] = {
        "png": PngImagePlugin.PngImageFile,
        "jpeg": JpegImagePlugin.JpegImageFile,
        "bmp": BmpImagePlugin.BmpImageFile,
        "tiff": TiffImagePlugin.TiffImageFile,
    }
    return classes[file.format](io.BytesIO(file.content))


def _with_pillow(file: File, stack: Any = None, page: int = 0) -> Picture:
    image = _open(file) if stack is None else stack
    if stack is not None:
        image.seek(page)
    grey = image.mode in ("1", "L", "I", "F") or image.mode.startswith("I;")
    _require_room(file, (image.height, image.width, 1 if grey else 4))
    if file.format == "png":
        if image.n_frames > 1:
            raise fault(file.path, f"the file is an animation of {image.n_frames} images; save one on its own")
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
    # Pillow turns a TIFF as it loads it.
    return Picture(pixels, 1 if file.format == "tiff" else image.getexif().get(_ORIENTATION, 1))


def _verify_png(file: File) -> None:
    """Decoding alone looks at no checksum, and leaves black the rows that a file lacks."""
    _open(file).verify()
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
        raise fault(file.path, f"the {height} x {width} pixels end early: the file is truncated")


def _raw_mode(tile: Any) -> str:
    return str(tile.args if isinstance(tile.args, str) else tile.args[0])


def _sixteen_bit_colour(file: File, image: Any) -> np.ndarray:
    """Pillow keeps only the high byte of each sample. Told the opposite byte order, it keeps the low one."""

    def decoded(raw_mode: str) -> np.ndarray:
        again = _open(file)
        again.seek(image.tell())
        again.tile = [
            tile._replace(args=raw_mode if isinstance(tile.args, str) else (raw_mode, *tile.args[1:]))
            for tile in again.tile
        ]
        return np.asarray(again)

    mode = _raw_mode(image.tile[0])
    if mode == "LA;16B":
        # The four bytes of a pixel pass for 8-bit RGBA.
        return decoded("RGBA").view(">u2")
    little = mode[-1] == "L" or (mode[-1] == "N" and sys.byteorder == "little")
    low = decoded(mode[:-1] + ("B" if little else "L"))
    return np.asarray(image).astype(np.uint16) << 8 | low
