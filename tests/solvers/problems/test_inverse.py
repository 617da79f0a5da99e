"""Each built-in model against the same formula in CVXPY, with its operators written out as matrices."""

import numpy as np
import pytest
import scipy.ndimage

from saddlebench.solvers import ParameterError, solve
from saddlebench.solvers import problems as P
from saddlebench.solvers.operators import Radon

cp = pytest.importorskip("cvxpy")


def matrix(linear, shape):
    return np.array([np.ravel(linear(unit.reshape(shape))) for unit in np.eye(np.prod(shape))]).T


def differences(shape):
    return [matrix(lambda x, a=a: np.diff(x, axis=a, append=x.take([-1], a)), shape) for a in range(len(shape))]


def lengths(*components):
    return cp.sum(cp.norm(cp.vstack(components), 2, axis=0))


def tv(x, shape):
    parts = (cp.real(x), cp.imag(x)) if x.is_complex() else (x,)
    return lengths(*(D @ part for D in differences(shape) for part in parts))


def blur(p):
    return matrix(lambda x: scipy.ndimage.convolve(x, p.psf, mode="reflect"), p.data.shape)


def deblur(p, x, shape):
    return cp.sum_squares(blur(p) @ x - p.data.ravel()) / 2 + p.weight * tv(x, shape), []


def poisson(p, x, shape):
    return cp.sum(cp.kl_div(p.data.ravel(), blur(p) @ x + 1)) + p.weight * tv(x, shape), [x >= 0]


def inpaint(p, x, shape):
    return tv(x, shape), [x[p.known.ravel()] == p.truth[p.known]]


def tgv(p, x, shape):
    (D, E), (v, w) = differences(shape), (cp.Variable(x.size), cp.Variable(x.size))
    prior = p.first * lengths(D @ x - v, E @ x - w) + p.second * lengths(D @ v, E @ w, (E @ v + D @ w) / 2**0.5)
    return cp.sum_squares(x - p.data.ravel()) / 2 + prior, []


def ct(p, x, shape):
    R = matrix(Radon(shape, p.angles).apply, shape)
    return cp.sum_squares(R @ x - p.data.ravel()) / 2 + p.weight * tv(x, shape), [x >= 0]


def mri(p, x, shape):
    E = matrix(lambda x: np.fft.fft2(p.maps * x, norm="ortho")[:, p.sampled], shape)
    return cp.sum_squares(E @ x - p.kspace[:, p.sampled].ravel()) / 2 + p.weight * tv(x, shape), []


def volume(p, x, shape):
    return cp.sum_squares(x - p.data.ravel()) / 2 + p.weight * tv(x, shape), []


def robust_pca(p, x, shape):
    return cp.normNuc(cp.reshape(x, shape, order="C")) + cp.norm1(x - p.data.ravel()) / shape[0] ** 0.5, []


def fused_lasso(p, x, shape):
    fit = cp.sum_squares(p.samples.matrix() @ x - p.b) / 2
    return fit + p.sparsity * cp.norm1(x) + p.fusion * cp.norm1(cp.diff(x)), []


CASES = {
    deblur: lambda: P.Deblur.instance(6),
    poisson: lambda: P.Deblur.instance(6, likelihood="poisson"),
    inpaint: lambda: P.Inpaint.instance(6),
    tgv: lambda: P.TGV.instance(6),
    ct: lambda: P.CT.instance(6, views=4),
    mri: lambda: P.MRI.instance(6, coils=2),
    volume: lambda: P.Volume.instance(4),
    robust_pca: lambda: P.RobustPCA.instance(6),
    fused_lasso: lambda: P.FusedLasso.instance(20),
}


@pytest.mark.parametrize("formula", CASES)
def test_the_optimum_is_cvxpys_and_the_trace_has_the_psnr(formula):
    problem = CASES[formula]()
    truth = problem.truth
    objective, constraints = formula(problem, cp.Variable(truth.size, complex=formula is mri), truth.shape)
    optimum = cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL)
    result = solve(problem)
    assert result.status == "converged"
    assert result.objective == pytest.approx(optimum, rel=1e-5)
    psnr = 10 * np.log10(np.abs(truth).max() ** 2 / np.mean(np.abs(result.x - truth) ** 2))
    assert result.trace["psnr"][-1] == pytest.approx(psnr)


@pytest.mark.parametrize("kernel", [True, False])
@pytest.mark.parametrize(("n", "seed"), [(6, 0), (6, 1), (8, 0), (12, 1)])
def test_a_wrong_slope_does_not_cancel_the_gap(n, seed, kernel):
    problem = P.Inpaint.instance(n, seed)
    objective, constraints = inpaint(problem, cp.Variable(n * n), (n, n))
    optimum = cp.Problem(cp.Minimize(objective), constraints).solve(cp.CLARABEL)
    for method in (("halpern",), ("pdhg", "classic"), ("pdhg", "primal_weight")):
        # The gap is relative to |P| + |D|, which is twice the optimum.
        assert solve(problem, *method, rescale=True, kernel=kernel).objective == pytest.approx(optimum, rel=2.5e-6)


def test_measurements_from_a_file_are_used_as_they_are():
    picture = P.CT.instance(12).truth
    sinogram = Radon((12, 12), np.arange(24) * np.pi / 24, 12).apply(picture).reshape(24, 12)
    spectrum = np.fft.fftshift(np.fft.fft2(np.fft.ifftshift(picture), norm="ortho"))
    for kind, data in ((P.CT, sinogram), (P.MRI, spectrum)):
        result = solve(kind.instance(data=data, measured=True, weight=1e-5), tol=1e-4)
        assert result.x == pytest.approx(picture, abs=0.02)
        assert "psnr" not in result.trace
    with pytest.raises(ParameterError, match="measured needs a file"):
        P.Deblur.instance(measured=True)
