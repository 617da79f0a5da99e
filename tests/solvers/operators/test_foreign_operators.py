import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers import ParameterError, Problem, solve
from saddlebench.solvers.functions import Quadratic
from saddlebench.solvers.operators import Radon, as_operator

pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")
rng = np.random.default_rng(0)


def assert_solves(foreign, product, x, tol=1e-7):
    """It has the library's own product and shapes, and gives the ridge solution of that product's matrix."""
    A, expected = as_operator(foreign), np.asarray(product(x))
    assert (A.input_shape, A.output_shape) == (x.shape, expected.shape)
    b = expected.reshape(-1).astype(A.dtype)
    np.testing.assert_allclose(A.apply(x.reshape(-1)), b, atol=tol)
    M = np.array([A.apply(unit) for unit in np.eye(x.size)]).T
    result = solve(Problem(Quadratic(), Quadratic(centre=b).conjugate(), foreign), tol=tol, kernel=False)
    assert result.status == "converged"
    stacked, target = np.vstack([M, np.eye(x.size)]), np.concatenate([b, np.zeros(x.size)])
    least = np.linalg.lstsq(stacked, target)[1][0]
    assert np.linalg.norm(stacked @ result.x - target) ** 2 == pytest.approx(least, rel=10 * tol)


def test_scipy():
    M = rng.standard_normal((4, 6))
    assert_solves(aslinearoperator(M), M.__matmul__, rng.random(6))


def test_pylops():
    pylops = pytest.importorskip("pylops")
    G = pylops.Gradient((3, 4), kind="forward")
    assert_solves(G, G.__matmul__, rng.random((3, 4)))
    F = pylops.signalprocessing.FFT2D((3, 4))
    assert_solves(F, lambda x: np.fft.fft2(x, norm="ortho"), rng.random((3, 4)))


def test_sigpy():
    sigpy, mri = pytest.importorskip("sigpy"), pytest.importorskip("sigpy.mri")
    x, maps = rng.random((4, 4)), rng.random((2, 4, 4)) + 1j * rng.random((2, 4, 4))
    D = sigpy.linop.FiniteDifference(x.shape)
    assert_solves(D, D, x)
    for A in (mri.linop.Sense(maps), sigpy.linop.Vstack([D, sigpy.linop.FFT(x.shape)]), D + D * 1j):
        assert_solves(A, lambda x, A=A: A(x + 0j), x)


def test_astra():
    astra = pytest.importorskip("astra")
    angles, x = np.linspace(0, np.pi, 5, endpoint=False), rng.random((6, 8))
    geometry = astra.create_proj_geom("parallel", 1.0, 10, angles), astra.create_vol_geom(*x.shape)
    W = astra.OpTomo(astra.create_projector("linear", *geometry))
    assert_solves(W, W.FP, x, tol=1e-5)
    np.testing.assert_allclose(Radon(x.shape, angles).apply(x), W.FP(x).reshape(-1), atol=1e-4)


def test_odl_whatever_its_spaces_weigh():
    odl = pytest.importorskip("odl")
    space, x = odl.uniform_discr([0, 0], [6, 2], (3, 4)), rng.random((3, 4))
    G = odl.Gradient(space)
    assert_solves(G, lambda x: G(x).asarray(), x)
    assert_solves(G.adjoint, lambda y: G.adjoint(y).asarray(), rng.random((2, 3, 4)))
    both = odl.BroadcastOperator(2 * odl.IdentityOperator(space), G)
    assert_solves(both, lambda x: np.concatenate([2 * x.ravel(), G(x).asarray().ravel()]), x)
    assert_solves(odl.ComplexEmbedding(space, 1j), lambda x: 1j * x, x)
    with pytest.raises(ParameterError, match="must be linear"):
        as_operator(odl.PowerOperator(space, 2))


def test_odl_ray_transform():
    pytest.importorskip("astra")
    odl, tomo = pytest.importorskip("odl"), pytest.importorskip("odl.applications.tomo")
    space = odl.uniform_discr([-1, -1], [1, 1], (6, 6), dtype="float32")
    R = tomo.RayTransform(space, tomo.parallel_beam_geometry(space, 5), impl="astra_cpu")
    assert_solves(R, lambda x: R(x.astype("f")).asarray(), rng.random((6, 6)), tol=1e-5)
