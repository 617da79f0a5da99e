"""Each optimum against another solver, or against a certificate that shares no code with the problem."""

import numpy as np
import pytest
import scipy.linalg
from scipy.optimize import linprog, minimize
from skimage.restoration import denoise_tv_chambolle

from saddlebench.solvers import problems, solve

SHAPES = [(9, 14), (7, 5, 3)]


def picture(shape, seed=0):
    rng = np.random.default_rng(seed)
    return 120.0 * (np.indices(shape)[1] > shape[1] / 2) + rng.uniform(0, 135, shape)


def gradient(x):
    return np.stack([np.diff(x, axis=0, append=x[-1:]), np.diff(x, axis=1, append=x[:, -1:])])


def divergence(y):
    return np.diff(y[0, :-1], axis=0, prepend=0, append=0) + np.diff(y[1, :, :-1], axis=1, prepend=0, append=0)


def lengths(field):
    return np.sqrt((field**2).sum(axis=(0, *range(3, field.ndim))))


def solved(problem, tol=1e-8):
    result = solve(problem, "pdhg", "balance", tol=tol, trace=False)
    assert result.status == "converged"
    return result


def strip_optimum(costs, weight, **constraints):
    """The least <costs, u> + weight TV(u) by HiGHS, for labels along one row of pixels, where TV is a 1-norm."""
    D = np.kron(np.eye(len(costs)), np.diff(np.eye(costs.shape[1]), axis=0))
    slack = -np.eye(len(D))
    if "A_eq" in constraints:
        constraints["A_eq"] = np.pad(constraints["A_eq"], ((0, 0), (0, len(D))))
    c = np.concatenate([costs.ravel(), np.full(len(D), weight)])
    return linprog(c, np.block([[D, slack], [-D, slack]]), np.zeros(2 * len(D)), bounds=(0, 1), **constraints).fun


@pytest.mark.parametrize("shape", SHAPES)
def test_rof_has_a_certificate(shape):
    image, mu = picture(shape), 0.05
    result = solved(problems.ROF(image, mu))
    assert result.x.shape == shape and lengths(result.y).max() <= 1 + 1e-12
    primal = lengths(gradient(result.x)).sum() + mu / 2 * ((result.x - image) ** 2).sum()
    dual = -(divergence(result.y) * image).sum() - (divergence(result.y) ** 2).sum() / (2 * mu)
    assert (primal, dual) == pytest.approx((result.objective,) * 2, rel=1e-7)


def test_rof_agrees_with_scikit_image():
    image = picture((9, 14))
    theirs = denoise_tv_chambolle(image, weight=10, eps=0, max_num_iter=5000)
    np.testing.assert_allclose(solved(problems.ROF(image, mu=0.1)).x, theirs, atol=0.02)


@pytest.mark.parametrize("dualise", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_tv_l1_has_a_certificate(shape, dualise):
    image, mu = picture(shape), 0.8
    result = solved(problems.TVL1(image, mu, dualise=dualise))
    field = result.y[:2] / max(1, np.abs(divergence(result.y[:2])).max() / mu)
    assert lengths(field).max() <= 1 + 1e-12
    primal = lengths(gradient(result.x)).sum() + mu * np.abs(result.x - image).sum()
    assert (primal, -(divergence(field) * image).sum()) == pytest.approx((result.objective,) * 2, rel=1e-5)


def test_the_error_of_tv_l1_bounds_the_objective_at_every_iteration():
    problem = problems.TVL1(1e4 + picture((9, 14)), 0.8, start="image")
    optimum, trace = solved(problem).objective, solve(problem, policy="classic", trace_every=1, max_iter=500).trace
    assert np.all((trace["objective"] - optimum) / (1 + 2 * trace["objective"]) <= trace["error"] + 1e-8)


def test_segmentation_has_a_certificate_and_agrees_with_highs():
    def preference(image):
        return 3 * ((image / 255 - 0.8) ** 2 - (image / 255 - 0.2) ** 2)

    image = picture((9, 14))
    result = solved(problems.Segmentation(image, 3, 0.8, 0.2))
    assert lengths(result.y).max() <= 1 + 1e-12 and 0 <= result.x.min() < result.x.max() <= 1
    primal = lengths(gradient(result.x)).sum() + (preference(image) * result.x).sum()
    dual = np.minimum(preference(image) - divergence(result.y), 0).sum()
    assert (primal, dual) == pytest.approx((result.objective,) * 2, rel=1e-7)
    strip = picture((1, 30))
    assert solved(problems.Segmentation(strip, 3, 0.8, 0.2)).objective == pytest.approx(
        strip_optimum(preference(strip), 1)
    )


@pytest.mark.parametrize(("shape", "labels"), [((9, 14), 2), ((9, 14), 5), ((7, 5, 3), 3)])
def test_potts_has_a_certificate(shape, labels):
    image, mu = picture(shape), 0.4
    result = solved(problems.Potts(image, labels, mu))
    pixels, levels = np.atleast_3d(image / 255), result.extras["levels"].reshape(labels, 1, 1, -1)
    costs, u = 10 * np.sqrt(((pixels - levels) ** 2).mean(axis=-1)), -result.y
    flows = result.x[1 : 1 + 2 * labels].reshape(2, labels, *shape[:2]).swapaxes(0, 1)
    assert u.min() > -1e-6 and np.allclose(u.sum(axis=0), 1) and max(lengths(q).max() for q in flows) <= mu + 1e-12
    primal = (costs * u).sum() + mu * sum(lengths(gradient(share)).sum() for share in u)
    dual = (costs + [divergence(q) for q in flows]).min(axis=0).sum()
    assert (primal, dual) == pytest.approx((result.objective,) * 2, rel=1e-6)
    assert np.array_equal(result.extras["labels"], u.argmax(axis=0))


def test_potts_agrees_with_highs():
    problem = problems.Potts(picture((1, 30)), labels=3)
    optimum = strip_optimum(problem.costs[:, 0], 0.5, A_eq=np.tile(np.eye(30), 3), b_eq=np.ones(30))
    assert solved(problem).objective == pytest.approx(optimum)


@pytest.mark.parametrize(("shape", "transform"), [((8, 8), "hadamard"), ((5, 6, 2), "hadamard"), ((6, 7), "fourier")])
def test_compressed_sensing_agrees_with_a_smoothed_quasi_newton_solve(shape, transform):
    problem = problems.CompressedSensing(picture(shape) / 255, 2.0, 0.4, transform, noise=0.01)
    T = np.array([problem.T.apply(unit) for unit in np.eye(shape[0] * shape[1])]).T

    def objective(flat, smoothing):
        x = flat.reshape(*shape[:2], -1)
        misfit, size = T @ x.reshape(T.shape[1], -1) - problem.b.T, np.hypot(lengths(gradient(x)), smoothing)
        slope = 2 * (T.T @ misfit).ravel() - divergence(gradient(x) / size[..., None]).ravel()
        return size.sum() + (misfit**2).sum(), slope

    x, result = np.zeros(np.prod(shape)), solved(problem)
    for smoothing in (1e-2, 1e-4, 1e-6):
        x = minimize(objective, x, args=(smoothing,), jac=True, method="BFGS").x
    assert objective(result.x.ravel(), 1e-300)[0] == pytest.approx(result.objective)
    assert result.objective == pytest.approx(objective(x, 1e-300)[0], rel=1e-4)


def test_linf_has_a_certificate():
    problem = problems.LInf.instance(n=64, epsilon=0.3)
    result, D, z = solved(problem), scipy.linalg.dft(64, "sqrtn")[problem.D.rows], problem.z
    assert result.x.dtype == complex and np.linalg.norm(D @ result.x - z) <= 0.3 + 1e-7
    y = result.y / np.abs(D.conj().T @ result.y).sum()
    dual = -np.vdot(y, z).real - 0.3 * np.linalg.norm(y)
    assert (np.abs(result.x).max(), dual) == pytest.approx((result.objective,) * 2, rel=1e-6)


def test_real_linf_agrees_with_highs():
    rng = np.random.default_rng(0)
    D, z, unit, ones = rng.standard_normal((5, 12)), rng.standard_normal(5), np.eye(12), np.ones((12, 1))
    peaks = np.block([[unit, -ones], [-unit, -ones]])
    optimum = linprog(np.eye(13)[-1], peaks, np.zeros(24), np.pad(D, ((0, 0), (0, 1))), z, bounds=(None, None)).fun
    assert solved(problems.LInf(D, z, epsilon=0)).objective == pytest.approx(optimum)
