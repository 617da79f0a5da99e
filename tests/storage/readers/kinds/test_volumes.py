import gzip
import io

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
import tifffile
from PIL import Image

from saddlebench.storage.readers import read

rng = np.random.default_rng(0)
VOLUME = rng.integers(0, 60000, (5, 6, 7)).astype(np.uint16)
BYTES = (VOLUME // 256).astype(np.uint8)
A, b = rng.random((4, 3)) * (rng.random((4, 3)) < 0.7), rng.random(4)


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def tiff(array, **options):
    return written(lambda stream: tifffile.imwrite(stream, array, **options))


def page_by_page(pages):
    def write(stream):
        with tifffile.TiffWriter(stream) as file:
            for page in pages:
                file.write(page)

    return written(write)


def pillow(pages, form="TIFF", **options):
    first, *others = map(Image.fromarray, pages)
    return written(lambda stream: first.save(stream, form, save_all=True, append_images=others, **options))


def mat(**arrays):
    return written(lambda stream: scipy.io.savemat(stream, arrays, do_compression=True))


def hdf5(arrays, **options):
    def write(stream):
        with h5py.File(stream, "w") as file:
            for name, array in arrays.items():
                file.create_dataset(name, data=array, **options)

    return written(write)


def mat73(**arrays):
    """As MATLAB lays it out: HDF5 behind a header, with the axes reversed."""

    def write(stream):
        with h5py.File(stream, "w", userblock_size=512) as file:
            file.create_dataset("title", data=np.ones((9, 2), np.uint16)).attrs["MATLAB_class"] = np.bytes_("char")
            for name, array in arrays.items():
                if scipy.sparse.issparse(array):
                    node = file.create_group(name)
                    node.update(data=array.data, ir=array.indices.astype("u8"), jc=array.indptr.astype("u8"))
                    node.attrs["MATLAB_sparse"] = np.uint64(array.shape[0])
                else:
                    values = np.ascontiguousarray(np.atleast_2d(array).T)
                    pairs = values.view([("real", "f8"), ("imag", "f8")]) if values.dtype.kind == "c" else values
                    node = file.create_dataset(name, data=pairs)
                node.attrs["MATLAB_class"] = np.bytes_("double")

    return b"MATLAB 7.3 MAT-file".ljust(512) + written(write)[512:]


FILES = {
    "stack": (lambda: tiff(VOLUME), VOLUME),
    "big-endian BigTIFF": (lambda: tiff(VOLUME, byteorder=">", bigtiff=True, compression="zlib"), VOLUME),
    "hyperstack": (lambda: tiff(np.stack([VOLUME] * 2), imagej=True), np.stack([VOLUME] * 2)),
    "ImageJ's one page": (lambda: tiff(VOLUME, imagej=True, truncate=True), VOLUME),
    "OME": (lambda: tiff(VOLUME / 7, ome=True), VOLUME / 7),
    "three slices": (lambda: tiff(VOLUME[:3], photometric="minisblack"), VOLUME[:3]),
    "page by page": (lambda: page_by_page(VOLUME), VOLUME),
    "LZW": (lambda: pillow(VOLUME, compression="tiff_lzw"), VOLUME),
    "grey as RGB": (lambda: pillow(np.stack([BYTES] * 3, -1)), BYTES),
    "one page": (lambda: tiff(VOLUME[0]), VOLUME[0]),
    "PNG": (lambda: pillow(VOLUME[:1], "PNG"), VOLUME[0]),
    "npy": (lambda: written(lambda stream: np.save(stream, np.asfortranarray(VOLUME * 1j))), VOLUME * 1j),
    "npz": (lambda: written(lambda stream: np.savez(stream, v=VOLUME, spacing=[1, 2], unit="mm")), VOLUME),
    "mat": (lambda: mat(v=VOLUME, sigma=2, z=np.arange(5), title="scan", notes={"by": "x"}), VOLUME),
    "struct": (lambda: mat(scan={"k": VOLUME * 1j, "step": 0.5}), VOLUME * 1j),
    "vector": (lambda: mat(signal=b, rate=8000), b),
    "mat 7.3": (lambda: mat73(v=VOLUME * (1 + 2j), sigma=2.0), VOLUME * (1 + 2j)),
    "HDF5": (lambda: hdf5({"exchange/data": VOLUME, "exchange/dark": BYTES}, compression="gzip"), VOLUME),
    "gzipped HDF5": (lambda: gzip.compress(hdf5({"v": VOLUME[:1].astype(">f4"), "name": "x"})), VOLUME[0]),
    "CSV": (lambda: "1,2\n3,4\n", np.array([[1, 2], [3, 4]])),
}


@pytest.mark.parametrize("name", FILES)
def test_values_stay_as_stored(name, save, noticed):
    write, expected = FILES[name]
    array, notices = noticed("array", save(write()))
    np.testing.assert_array_equal(array, expected.astype(np.result_type(expected, float)), strict=True)
    assert array.flags.c_contiguous
    assert not notices


@pytest.mark.parametrize(
    "name", ["stack", "hyperstack", "ImageJ's one page", "page by page", "LZW", "mat 7.3", "struct"]
)
@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_truncated_file_is_refused(name, share, save, refusal):
    content = FILES[name][0]()
    assert "truncated" in refusal("array", save(content[: int(share * len(content))]))


def test_colours_become_grey(save, noticed):
    array, notices = noticed("array", save(tiff(np.stack([BYTES, 0 * BYTES, 0 * BYTES], -1))))
    np.testing.assert_allclose(array, 0.299 * BYTES)
    assert "grey" in notices


def test_one_of_several_is_chosen_by_name(save, refusal):
    path = save(mat(noisy=VOLUME, s={"clean": BYTES}))
    assert "several arrays ('noisy', 's/clean'); choose with read.array" in refusal("array", path)
    assert "no array is named 'nosy'" in refusal("array", path, array="nosy")
    for name in ("s.clean", "/s/clean"):
        np.testing.assert_array_equal(read("array", path, array=name), BYTES)


@pytest.mark.parametrize(
    "content",
    [
        lambda: mat(M=A, b=b, n=3),
        lambda: mat(Problem={"A": scipy.sparse.csc_array(A), "b": b[:, None], "name": "as in SuiteSparse"}),
        lambda: mat73(A=scipy.sparse.csc_array(A), b=b),
        lambda: hdf5({"train/X": A, "train/y": b}),
    ],
)
@pytest.mark.parametrize("kind", ["system", "samples"])
def test_the_other_kinds_read_them_too(content, kind, save):
    matrix, vector = read(kind, save(content()))
    np.testing.assert_array_equal(scipy.sparse.csr_array(matrix).toarray(), A)
    np.testing.assert_array_equal(vector, b)


def test_an_image_in_a_mat_file(save):
    np.testing.assert_array_equal(read("image", save(mat(im=BYTES[0], sigma=20))), BYTES[0])


def test_refusals_name_their_cause(save, refusal, free_memory, tmp_path):
    assert "differ in size" in refusal("array", save(page_by_page([VOLUME[0], VOLUME[1, :3]])))
    assert "NaN in the array at index [0, 0, 1]" in refusal("array", save(hdf5({"v": VOLUME * np.r_[1, np.nan, 1:6]})))
    assert "no array to use" in refusal("array", save(mat(title="scan")))
    outside = hdf5({"v": VOLUME}, external=[(str(tmp_path / "raw"), 0, VOLUME.nbytes)])
    assert "lie in other files" in refusal("array", save(outside))
    zeros = np.zeros((50, 100, 100), np.uint8)
    free_memory(10**6)
    for content in (hdf5({"v": zeros}, compression="gzip"), mat(v=zeros), tiff(zeros, compression="zlib")):
        assert "would need" in refusal("array", save(content))
