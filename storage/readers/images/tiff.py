"""Decode TIFF images and stacks with tifffile. Pages that it cannot decode are passed to Pillow."""

import io
import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..common import File, fault, format_shape, require_memory
from .picture import BYTES_PER_SAMPLE, ORIENTATION_TAG, Picture, require_image_memory
from .pillow import decode_with_pillow, open_with_pillow


def decode_tiff_stack(file: File) -> np.ndarray | list[Picture]:
    """Return a grey or many-channel stack as one array with its own axes, and any other as a list of pages."""
    import tifffile

    with _open(file) as tiff:
        pages = [(index, page) for index, frame in enumerate(tiff.pages) if not (page := frame.aspage()).is_reduced]
        series, first = tiff.series[0], pages[0][1]
        if len(shapes := {page.shape for _, page in pages}) > 1:
            raise fault(f"the pages differ in size: {' and '.join(map(format_shape, sorted(shapes)[:2]))}")
        _check_complete(file, tiff, [page for _, page in pages])
        count = max(len(pages), series.size // first.size)
        require_memory(BYTES_PER_SAMPLE * count * first.size, f"{count} images of {format_shape(first.shape)}")
        is_grey = first.samplesperpixel == 1 and first.photometric == tifffile.PHOTOMETRIC.MINISBLACK
        if count == 1 and (first.samplesperpixel <= 4 or not _tifffile_decodes(first)):
            return [decode_tiff(file)]
        if _tifffile_decodes(first) and (is_grey or first.samplesperpixel > 4):
            # A stack that was written one page at a time has one series for each page.
            is_one = series.size >= len(pages) * first.size
            return series.asarray() if is_one else np.stack([page.asarray() for _, page in pages])
        if count > len(pages):
            raise fault(f"the stack of {count} colour images has only {len(pages)} pages; save it as grey")
        stack = open_with_pillow(file)
        return [_decode_page(page) or decode_with_pillow(file, stack, index) for index, page in pages]


def _check_complete(file: File, tiff: Any, pages: list[Any]) -> None:
    """Refuse a truncated stack. tifffile silently skips a page that the file points to but does not hold."""
    place, width = tiff.pages.next_page_offset, tiff.tiff.offsetsize
    stated = max((tiff.imagej_metadata or {}).get("images", 0), 1) * pages[0].size
    has_more = any(file.content[place : place + width]) or place + width > len(file.content)
    if has_more or any(_is_truncated(file, page) for page in pages) or sum(each.size for each in tiff.series) < stated:
        raise fault("the stack ends early: the file is truncated")


@contextmanager
def _open(file: File) -> Iterator[Any]:
    import tifffile
    from PIL import Image

    # tifffile logs harmless oddities. It raises an error for anything that affects the pixels.
    logger = logging.getLogger("tifffile")
    disabled, logger.disabled = logger.disabled, True
    # Pillow applies its fixed limit on pixels to a TIFF as it loads it. We check the free memory instead.
    limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
    try:
        with tifffile.TiffFile(io.BytesIO(file.content)) as tiff:
            yield tiff
    finally:
        logger.disabled, Image.MAX_IMAGE_PIXELS = disabled, limit


def decode_tiff(file: File) -> Picture:
    """Decode a file that must hold a single image."""
    with _open(file) as tiff:
        series = tiff.series[0]
        page = series.keyframe
        plane = (page.imagelength, page.imagewidth, page.samplesperpixel)
        require_image_memory(plane)
        count = max(sum(not frame.aspage().is_reduced for frame in tiff.pages), series.size // math.prod(plane))
        if count > 1:
            raise fault(f"the file holds a stack of {count} images; save the one to use on its own")
        if _is_truncated(file, page):
            raise fault("the pixels end early: the file is truncated")
        return _decode_page(page) or decode_with_pillow(file)


def _is_truncated(file: File, page: Any) -> bool:
    pieces = zip(page.dataoffsets, page.databytecounts, strict=True)
    return any(start + size > len(file.content) for start, size in pieces)


def _tifffile_decodes(page: Any) -> bool:
    """Return False for palettes, other colour spaces, and compressions such as LZW, which need Pillow."""
    import tifffile

    kinds = tifffile.PHOTOMETRIC
    return (
        page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB)
        and page.compression in tifffile.TIFF.DECOMPRESSORS
        and page.predictor in tifffile.TIFF.UNPREDICTORS
        and page.bitspersample in (8, 16, 32, 64)
    )


def _decode_page(page: Any) -> Picture | None:
    """Decode one page with tifffile, or return None if it needs Pillow."""
    import tifffile

    if not _tifffile_decodes(page):
        if page.bitspersample > 8 and page.samplesperpixel > 1 and page.planarconfig != 1:
            raise fault("16-bit colour in separate planes needs ZIP or no compression; save it again")
        return None
    pixels, plane = page.asarray(), (page.imagelength, page.imagewidth, page.samplesperpixel)
    pixels = (np.moveaxis(pixels, 0, -1) if page.axes.startswith("S") else pixels).reshape(plane)
    colours = 3 if page.photometric == tifffile.PHOTOMETRIC.RGB or plane[2] == 3 else 1
    if plane[2] > colours + 1:
        raise fault(f"the image has {plane[2]} channels; save it as grey or RGB")
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and pixels.dtype.kind == "u":
        pixels[..., 0] = ~pixels[..., 0]
    orientation = int(page.tags.valueof(ORIENTATION_TAG, 1))
    return Picture(pixels, orientation, tifffile.EXTRASAMPLE.ASSOCALPHA in page.extrasamples)
