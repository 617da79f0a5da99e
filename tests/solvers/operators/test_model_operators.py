import numpy as np
import pytest
import pywt
import scipy.ndimage
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

from saddlebench.solvers import ParameterError
from saddlebench.solvers.operators import (
    CoilMaps,
    Convolution,
    Diagonal,
    Differences,
    Gradient,
    Mask,
    Radon,
    SymmetricGradient,
    Wavelet,
)
from saddlebench.solvers.runtime import compiled

seeds, flags = st.integers(0, 999), st.booleans()
MODES = {"zero": "constant", "periodic": "wrap", "reflect": "reflect", "nearest": "nearest"}


def shapes(least=1, most=3, longest=5):
    return st.lists(st.integers(1, longest), min_size=least, max_size=most).map(tuple)


def draw(rng, shape, is_complex=False):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def assert_is(A, formula, x):
    """On both paths: the product, the adjoint as the transposed matrix, and all that the operator says of itself."""
    expected, given = formula(x), x.copy()
    assert (A.input_shape, A.output_shape) == (x.shape, expected.shape)
    M = np.array([A.apply(unit) for unit in np.eye(x.size)]).T
    y = draw(np.random.default_rng(0), A.shape[0], expected.dtype.kind == "c")
    for is_on in (False, True):
        with compiled.using(is_on):
            image = A.apply(x.reshape(-1), np.full(y.size, np.nan, y.dtype))
            back = A.adjoint(y, np.full(x.size, np.nan, y.dtype))
        np.testing.assert_allclose(image, expected.reshape(-1), atol=1e-10)
        np.testing.assert_allclose(back, M.conj().T @ y, atol=1e-10)
    np.testing.assert_array_equal(x, given)
    if A.squared_norm is not None and M.size:
        assert np.linalg.norm(M, 2) ** 2 <= A.squared_norm * (1 + 1e-9)
    if A.squared_frobenius() is not None:
        assert A.squared_frobenius() == pytest.approx(np.linalg.norm(M) ** 2)
    if A.matrix() is not None:
        np.testing.assert_allclose(A.matrix().toarray(), M, atol=1e-12)
    return M


def D(x, axis):
    return np.diff(x, axis=axis, append=np.take(x, [-1], axis))


@given(shapes(most=4, longest=4), flags, seeds)
def test_differences(shape, is_complex, seed):
    rng = np.random.default_rng(seed)
    axes = list(rng.permutation(len(shape))[: rng.integers(1, len(shape) + 1)] - seed % 2 * len(shape))
    A = Differences(shape, axes)
    M = assert_is(A, lambda x: np.stack([D(x, axis) for axis in axes]), draw(rng, shape, is_complex))
    assert A.squared_norm == pytest.approx(np.linalg.norm(M, 2) ** 2)


def test_differences_of_pixels_are_the_gradient():
    image = np.random.default_rng(0).integers(0, 256, (5, 7), np.uint8)
    np.testing.assert_array_equal(Differences(image.shape).apply(image), Gradient(image.shape).apply(image.ravel()))


@given(shapes(longest=4), seeds)
def test_symmetric_gradient(grid, seed):
    d = len(grid)

    def formula(w):
        mixed = [(D(w[i], j) + D(w[j], i)) / np.sqrt(2) for i in range(d) for j in range(i + 1, d)]
        return np.stack([D(w[i], i) for i in range(d)] + mixed)

    assert_is(SymmetricGradient((d, *grid)), formula, draw(np.random.default_rng(seed), (d, *grid)))


@pytest.mark.parametrize("boundary", MODES)
@given(shapes(), st.sampled_from(["auto", "direct", "fft"]), st.sampled_from(["any", "outer", "complex"]), seeds)
def test_convolution(boundary, shape, algorithm, kind, seed):
    rng = np.random.default_rng(seed)
    widths = rng.integers(1, 6, rng.integers(1, len(shape) + 1))  # even ones, and wider than the image
    psf = draw(rng, widths, kind == "complex") * (rng.random(widths) < 0.8)
    if kind == "outer":
        psf = np.prod(np.meshgrid(*(rng.random(width) for width in widths), indexing="ij"), axis=0)
    window = psf.reshape((1,) * (len(shape) - psf.ndim) + psf.shape)
    A = Convolution(psf, shape, boundary, algorithm=algorithm)
    x = draw(rng, shape, kind == "complex" or seed % 4 == 0)
    assert_is(A, lambda x: scipy.ndimage.convolve(x, window, mode=MODES[boundary]), x)


@pytest.mark.parametrize("width", [3, 7, 21])
def test_convolution_of_a_larger_image(width):
    rng = np.random.default_rng(0)
    psf, x, y = rng.random((width, width)), rng.random((50, 61)), rng.random((50, 61))
    with compiled.using(True):
        A = Convolution(psf, x.shape)
        np.testing.assert_allclose(A.apply(x), scipy.ndimage.convolve(x, psf, mode="constant").ravel())
        np.testing.assert_allclose(A.adjoint(y), scipy.ndimage.correlate(y, psf, mode="constant").ravel())


@pytest.mark.parametrize("boundary", MODES)
@pytest.mark.parametrize("shape", [(701,), (5, 67), (4, 96), (3, 3, 70), (9, 40, 3)])
def test_convolution_of_long_rows(boundary, shape):
    """These fill whole packs of the compiled loop, and one operator takes turns between its products."""
    rng = np.random.default_rng(0)
    widths = (2, 3, 4)[-len(shape) :]
    for psf in draw(rng, widths), np.ones(widths):
        A = Convolution(psf, shape, boundary, algorithm="direct")
        for is_complex in (False, True, False):
            x, y = draw(rng, (2, *shape), is_complex)
            with compiled.using(True):
                image, back = A.apply(x), A.adjoint(y)
            np.testing.assert_allclose(image, scipy.ndimage.convolve(x, psf, mode=MODES[boundary]).ravel(), atol=1e-12)
            np.testing.assert_allclose(back, A.adjoint(y), atol=1e-12)
            assert np.vdot(image, y) == pytest.approx(np.vdot(x, back))


@given(shapes(), seeds)
def test_masks_weights_and_coils(shape, seed):
    rng = np.random.default_rng(seed)
    mask, maps, x = rng.random(shape) < 0.6, draw(rng, (3, *shape), True), draw(rng, shape, seed % 2)
    assert_is(Mask(mask), lambda x: x[mask], x.real)
    assert_is(Diagonal(maps[0]), lambda x: maps[0] * x, x)
    M = assert_is(A := CoilMaps(maps), lambda x: maps * x, x)
    assert A.squared_norm == pytest.approx(np.linalg.norm(M, 2) ** 2)


@pytest.mark.filterwarnings("ignore:Level value")
@given(shapes(most=2, longest=7), st.sampled_from(["haar", "db4", "sym5", "bior2.2", "rbio1.3", "dmey"]), flags, seeds)
def test_wavelet(shape, name, is_complex, seed):
    shape, levels = tuple(n + 2 for n in shape), 1 + seed % 2

    def formula(x):
        padded = np.pad(x, [(0, -n % 2**levels) for n in shape])
        return pywt.coeffs_to_array(pywt.wavedecn(padded, name, "periodization", levels))[0]

    M = assert_is(Wavelet(shape, name, levels), formula, draw(np.random.default_rng(seed), shape, is_complex))
    if name in ("haar", "db4", "sym5"):
        np.testing.assert_allclose(M.T @ M, np.eye(M.shape[1]), atol=1e-10)


def test_wavelet_along_chosen_axes():
    x = np.random.default_rng(0).random((3, 8, 8))
    planes = [Wavelet((8, 8), "haar").apply(plane) for plane in x]
    np.testing.assert_allclose(Wavelet(x.shape, "haar", axes=(1, 2)).apply(x), np.concatenate(planes))


@given(shapes(least=2, longest=6), st.integers(1, 12), seeds)
def test_radon(shape, bins, seed):
    """Joseph's weights, seen from a pixel, are a triangle on the detector."""
    rng = np.random.default_rng(seed)
    angles = np.concatenate([rng.uniform(-7, 7, 3), np.pi / 4 * rng.integers(-8, 8, 3)])
    down, across = (np.arange(n) - (n - 1) / 2 for n in shape[-2:])
    cos, sin = np.cos(angles)[:, None, None, None], np.sin(angles)[:, None, None, None]
    distance = (np.arange(bins) - (bins - 1) / 2)[:, None, None] - (cos * across - sin * down[:, None])
    width = np.maximum(abs(cos), abs(sin))
    weights = np.maximum(1 - abs(distance) / width, 0) / width
    assert_is(Radon(shape, angles, bins), lambda x: np.einsum("abij,...ij->...ab", weights, x), draw(rng, shape))


def test_radon_of_a_gaussian():
    down, across = (each - 23.5 for each in np.ogrid[:48, :48])
    A = Radon((48, 48), np.linspace(0, np.pi, 7))
    t = np.arange(A.bins) - (A.bins - 1) / 2
    views = A.apply(np.exp(-(down**2 + across**2) / 50)).reshape(A.output_shape)
    np.testing.assert_allclose(views, np.tile(np.sqrt(50 * np.pi) * np.exp(-(t**2) / 50), (7, 1)), atol=0.07)


def test_radon_has_the_entries_of_astra(data_dir):
    ct = np.load(data_dir / "models" / "ct.npz")
    M = scipy.sparse.csr_array((ct["A_data"], ct["A_indices"], ct["A_indptr"]), shape=ct["A_shape"])
    x = np.random.default_rng(0).random(1024)
    np.testing.assert_allclose(Radon((32, 32), np.arange(20) * np.pi / 20, 48).apply(x), M @ x, atol=1e-3)


@pytest.mark.parametrize(
    "A",
    [
        Differences((4, 6), dtype="f"),
        Convolution(np.eye(3), (4, 6), dtype="f"),
        Convolution(np.eye(3), (4, 6), dtype="f", algorithm="fft"),
        Mask(np.eye(4, 6), dtype="f"),
        Radon((4, 6), [0.3, 1.2], dtype="f"),
    ],
)
def test_single_precision_stays(A):
    x = np.random.default_rng(0).random(24)
    single = A.adjoint(A.apply(x.astype("f")))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, A.adjoint(A.apply(x)), atol=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Differences((4, 0)), "shape must be at least 1"),
        (lambda: Differences(np.ones((4, 4))), "such as image.shape"),
        (lambda: Differences((4, 4), axes=(1, -1)), "distinct axes"),
        (lambda: Differences((4, 4), axes=2), "distinct axes"),
        (lambda: Differences((4, 4)).apply(np.ones(15)), r"x must have the shape \(4, 4\)"),
        (lambda: Differences((4, 4)).adjoint(np.ones(32), np.ones(15)), "out must be a contiguous vector of 16"),
        (lambda: Differences(4).apply(np.ones(4, complex), np.ones(4)), "cannot hold"),
        (lambda: SymmetricGradient((4, 4)), r"\(d, \*grid\)"),
        (lambda: Convolution(np.ones((2, 2, 2)), (4, 4)), "psf must be a non-empty array of 1 or 2"),
        (lambda: Convolution([1, np.nan], 4), "psf must be finite"),
        (lambda: Convolution([1], 4, "periodc"), "periodic"),
        (lambda: Mask([0, 0.5]), "true and false"),
        (lambda: Diagonal([np.inf]), "entries must be finite"),
        (lambda: CoilMaps([1, 2]), "2 or more axes"),
        (lambda: Wavelet((8, 8), "harr"), "haar"),
        (lambda: Wavelet((8, 8), levels=4), "at most 3"),
        (lambda: Radon((8,), [0]), "height, width"),
        (lambda: Radon((8, 8), 180), "angles must be a list"),
        (lambda: Radon((8, 8), [0], 0), "bins must be at least 1"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
