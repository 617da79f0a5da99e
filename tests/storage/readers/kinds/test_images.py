import io
import struct
import zlib

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from saddlebench.storage.readers import read

RANDOM = np.random.default_rng(0)
DEEP = RANDOM.integers(0, 65536, (5, 7, 3), dtype=np.uint16)
COLOUR = (DEEP >> 8).astype(np.uint8)
GREY = COLOUR[..., 0]


def pillow(image, form, **options):
    content = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(content, form, **options)
    return content.getvalue()


def tiff(pixels, **options):
    content = io.BytesIO()
    tifffile.imwrite(content, pixels, **options)
    return content.getvalue()


def deep_png(pixels, size=None):
    """Pillow cannot write 16-bit colour."""
    height, width, channels = pixels.shape
    header = struct.pack(">IIBBBBB", *(size or (width, height)), 16, {1: 0, 2: 4, 3: 2, 4: 6}[channels], 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in pixels))
    chunks = (b"IHDR" + header, b"IDAT" + rows, b"IEND")
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )


def deep_lzw_tiff(pixels, order):
    """tifffile cannot write LZW by itself, so Pillow compresses the bytes as a grey picture."""
    packed = pillow(pixels.astype(order + "u2").view(np.uint8).reshape(len(pixels), -1), "TIFF", compression="tiff_lzw")
    with tifffile.TiffFile(io.BytesIO(packed)) as source:
        strip = packed[source.pages[0].dataoffsets[0] :][: source.pages[0].databytecounts[0]]
    content = io.BytesIO(tiff(iter([strip]), shape=pixels.shape, dtype="u2", byteorder=order, compression="zlib"))
    with tifffile.TiffFile(content) as target:
        target.pages[0].tags["Compression"].overwrite(tifffile.COMPRESSION.LZW)
    return content.getvalue()


def opaque(pixels):
    return np.dstack([pixels, np.full(pixels.shape[:2], np.iinfo(pixels.dtype).max, pixels.dtype)])


SAVED = {
    "PNG": (lambda: pillow(GREY, "PNG"), GREY),
    "BMP": (lambda: pillow(GREY, "BMP"), GREY),
    "TIFF": (lambda: tiff(GREY), GREY),
    "TIFF, LZW": (lambda: pillow(COLOUR, "TIFF", compression="tiff_lzw"), COLOUR),
    "TIFF, white is zero": (lambda: tiff(255 - GREY, photometric="miniswhite"), GREY),
    "TIFF, CMYK": (lambda: pillow(Image.fromarray(COLOUR).convert("CMYK"), "TIFF"), COLOUR),
    "1 bit": (lambda: pillow(GREY > 99, "PNG"), 255 * (GREY > 99)),
    "1 bit, TIFF": (lambda: pillow(GREY > 99, "TIFF"), 255 * (GREY > 99)),
    "grey as RGB": (lambda: pillow(np.dstack([GREY] * 3), "PNG"), GREY),
    "grey with alpha": (lambda: pillow(opaque(GREY), "PNG"), GREY),
    "grey palette": (lambda: pillow(Image.fromarray(GREY).quantize(), "PNG"), GREY),
    "colour": (lambda: pillow(COLOUR, "BMP"), COLOUR),
    "colour with alpha": (lambda: pillow(opaque(COLOUR), "PNG"), COLOUR),
    "colour palette": (lambda: pillow(Image.fromarray(COLOUR).quantize(), "TIFF"), COLOUR),
    "16 bits of 8": (lambda: pillow(GREY.astype(np.uint16) * 257, "PNG"), GREY),
    "16-bit grey": (lambda: deep_png(DEEP[..., :1]), DEEP[..., 0] / 257),
    "16-bit grey with alpha": (lambda: deep_png(opaque(DEEP[..., 0])), DEEP[..., 0] / 257),
    "16-bit grey, LZW": (lambda: deep_lzw_tiff(DEEP[..., 0].copy(), ">"), DEEP[..., 0] / 257),
    "16-bit colour": (lambda: deep_png(DEEP), DEEP / 257),
    "16-bit colour with alpha": (lambda: deep_png(opaque(DEEP)), DEEP / 257),
    "16-bit TIFF": (lambda: tiff(opaque(DEEP), byteorder=">", compression="zlib", predictor=True), DEEP / 257),
    "16-bit TIFF, LZW": (lambda: deep_lzw_tiff(DEEP, "<"), DEEP / 257),
    "16-bit TIFF, LZW, big-endian": (lambda: deep_lzw_tiff(DEEP, ">"), DEEP / 257),
    "16-bit planes": (lambda: tiff(DEEP.transpose(2, 0, 1), photometric="rgb", planarconfig="separate"), DEEP / 257),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_picture_as_people_save_it(save, noticed, form):
    content, expected = SAVED[form]
    image, notices = noticed("image", save(content(), "ma photo é.PNG"))
    np.testing.assert_array_equal(image, expected.astype(float), strict=True)
    assert notices == ""


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize(
    ("form", "options"), [("JPEG", {}), ("PNG", {}), ("TIFF", {}), ("TIFF", {"compression": "tiff_lzw"})]
)
def test_a_photograph_is_turned_upright(save, form, options, orientation):
    stored = Image.open(io.BytesIO(pillow(COLOUR, "JPEG" if form == "JPEG" else "PNG")))
    exif = stored.getexif()
    exif[274] = orientation
    path = save(pillow(COLOUR, form, exif=exif, **options))
    np.testing.assert_array_equal(read("image", path), ImageOps.exif_transpose(stored))


def test_transparent_pixels_lie_over_white(save, noticed):
    image, notices = noticed("image", save(pillow(np.uint8([[[10, 255], [10, 0], [5, 51]]]), "PNG")))
    np.testing.assert_allclose(image, [[10, 255, 205]])
    assert "over white" in notices
    assert noticed("image", save(pillow(np.uint8([[1, 2]]), "PNG", transparency=2)))[0].tolist() == [[1, 255]]


def test_arrays_and_floating_point_pixels_are_taken_as_they_are(tmp_path, save, noticed):
    for array in (DEEP, GREY / 255 - 1):
        np.save(tmp_path / "a.npy", array)
        np.testing.assert_array_equal(read("image", tmp_path / "a.npy"), array)
    image, notices = noticed("image", save(tiff(GREY / 255)))
    np.testing.assert_array_equal(image, GREY / 255)
    assert "taken as they are" in notices


@pytest.mark.parametrize("form", ["PNG", "JPEG", "BMP", "TIFF"])
@pytest.mark.parametrize("share", [0.002, 0.6])
def test_a_truncated_picture(save, refusal, capfd, form, share):
    content = pillow(np.random.default_rng(1).integers(0, 256, (64, 64, 3), dtype=np.uint8), form)
    assert "truncated" in refusal("image", save(content[: 16 + int(share * len(content))]))
    assert capfd.readouterr() == ("", "")


def test_a_header_that_claims_more_than_memory(save, refusal, free_memory):
    assert "1000000 x 1000000 pixels would need" in refusal("image", save(deep_png(DEEP, (10**6, 10**6))))
    free_memory(100_000)
    for form, options in [("JPEG", {}), ("BMP", {}), ("TIFF", {"compression": "tiff_lzw"}), ("TIFF", {})]:
        content = pillow(np.zeros((100, 100), np.uint8), form, **options)
        assert "100 x 100 pixels would need" in refusal("image", save(content))


def test_what_is_not_one_picture(tmp_path, save, refusal):
    np.save(tmp_path / "a.npy", np.ones((3, 8, 8)))
    assert "3 x 8 x 8" in refusal("image", tmp_path / "a.npy")
    assert "stack of 6" in refusal("image", save(tiff(np.stack([GREY] * 6))))
    assert "NaN in the image at row 1, column 2" in refusal("image", save(tiff(np.array([[0, np.nan]]))))
    assert "no PNG" in refusal("image", save("1,2\n3,4", "a.png"))
    assert "truncated" in refusal("image", save(deep_png(DEEP, (7, 50))))


@pytest.mark.parametrize(
    ("form", "options"),
    [("TIFF", {"compression": "tiff_lzw"}), ("TIFF", {"compression": "packbits"}), ("PNG", {}), ("BMP", {})],
)
def test_an_image_over_pillows_limit_on_pixels_is_read(save, monkeypatch, form, options):
    """The limit refuses 179 megapixels and more; here it is scaled down with the image."""
    file = save(pillow(GREY, form, **options), "large")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", GREY.size // 3)
    np.testing.assert_array_equal(read("image", file), GREY)
    assert GREY.size // 3 == Image.MAX_IMAGE_PIXELS
