import tracemalloc

import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse
from skimage import color, data

from saddlebench.solvers import Context, Need, ParameterError, Steps, methods, policies, problems, solve

IMAGES = [problems.ROF, problems.TVL1, problems.Segmentation, problems.Potts, problems.CompressedSensing]


@pytest.mark.parametrize(
    ("mu", "counts"), [(0.25, (22, 19, 77, 69)), (0.05, (70, 66, 278, 96)), (0.01, (151, 146, 922, 159))]
)
def test_rof_takes_the_iterations_of_an_independent_implementation(mu, counts):
    problem = problems.ROF.instance(mu=mu)
    for policy, count in zip(
        ("backtrack", "balance", policies.Classic(safety=1), "balance_final"), counts, strict=True
    ):
        result = solve(problem, policy=policy, rule="residual_mean", tol=0.05, trace=False)
        assert result.iterations == pytest.approx(count, rel=0.03)


@pytest.mark.parametrize(("s", "counts"), [(3, (743, 578)), (7, (742, 597))])
def test_enlarged_steps_save_a_fifth_on_potts(s, counts):
    problem = problems.Potts(color.rgb2gray(data.coffee())[::4, ::4])
    for policy, count, product in zip((policies.Classic, policies.Enlarged), counts, (13, 9.75), strict=True):
        result = solve(problem, policy=policy(safety=1, dual_step=1 / s), rule="dual_change", tol=1e-7, trace=False)
        assert (result.trace["tau"][-1], result.trace["sigma"][-1]) == pytest.approx((s / product, 1 / s))
        assert result.iterations == pytest.approx(count, rel=0.05)


@pytest.mark.parametrize(("mu", "groups"), [(0.5, 27), (0.15, 9), (0.08, 3)])
def test_circles_merge_as_mu_falls(mu, groups):
    result = solve(
        problems.Segmentation.instance(512, mu=mu),
        policy=policies.Classic(ratio=1),
        rule="residual_mean",
        tol=2e-5,
        trace=False,
    )
    assert scipy.ndimage.label(result.extras["labels"])[1] == groups


@pytest.mark.parametrize("transform", ["hadamard", "fourier"])
def test_the_phantom_is_recovered_from_two_fifths_of_its_coefficients(transform):
    problem = problems.CompressedSensing.instance(n=48, mu=100, fraction=0.4, transform=transform)
    result = solve(problem, policy="balance", tol=1e-3, trace=False)
    assert problem.b.size == pytest.approx(0.4 * 48**2, abs=2)
    assert np.abs(result.x - result.extras["image"]).mean() < 0.5


def test_fourier_measurements_are_whole_complex_coefficients():
    problem = problems.CompressedSensing(np.random.default_rng(0).random((6, 9)), transform="fourier")
    measured = np.fft.fft2(problem.image).ravel()[problem.T.rows]
    np.testing.assert_allclose(
        np.fft.fft2(problem.T.adjoint(problem.b[0]).reshape(6, 9)).ravel()[problem.T.rows], measured
    )


@pytest.mark.parametrize("kind", IMAGES)
@pytest.mark.parametrize("shape", [(1, 1), (6, 11), (11, 6, 3)])
def test_a_users_picture_is_taken_as_it_is(kind, shape):
    image = np.random.default_rng(0).integers(0, 256, shape).astype(float)
    image.flags.writeable = False
    result = solve(kind.instance(data=image), policy="balance", tol=1e-4, trace=False)
    assert result.status == "converged"
    if result.extras["picture"] == "labels":
        assert result.extras["labels"].shape == result.extras["image"].shape[:2] == shape[:2]
    else:
        assert result.x.shape == shape and np.array_equal(result.extras["image"], image)


@pytest.mark.parametrize("kind", [problems.Segmentation, problems.Potts])
@pytest.mark.parametrize("colours", [[30, 200], [[250, 200, 0], [0, 0, 120]]])
def test_a_small_object_is_found_on_either_scale(kind, colours):
    region = np.zeros((30, 40), int)
    region[5:15, 20:31] = 1
    for image in (np.array(colours, np.uint8)[region], np.array(colours)[region] / 255):
        problem = kind(image, mu=20) if kind is problems.Segmentation else kind(image, labels=2)
        labels = solve(problem, policy="balance", tol=1e-4, trace=False).extras["labels"]
        assert np.array_equal(labels != labels[0, 0], region)


@pytest.mark.parametrize("kind", IMAGES)
@pytest.mark.parametrize("kernel", [True, False])
def test_single_precision_reaches_the_same_objective(kind, kernel):
    single, double = (
        solve(kind.instance(n=12, dtype=dtype), policy="balance", tol=1e-4, kernel=kernel, trace=False)
        for dtype in ("float32", "float64")
    )
    assert (single.status, single.x.dtype, single.y.dtype) == ("converged", np.float32, np.float32)
    assert single.objective == pytest.approx(double.objective, rel=1e-3, abs=1e-3)


def test_linf_takes_a_users_matrix_with_or_without_a_target():
    D = scipy.sparse.random_array((6, 20), density=0.6, rng=0, format="csr")
    for z in (None, 1j * np.arange(6)):
        problem = problems.LInf.instance(data=(D, z))
        result = solve(problem, policy="balance")
        assert (result.status, problem.n) == ("converged", 20)
        assert np.linalg.norm(D @ result.x - problem.z) == pytest.approx(0.1, abs=1e-4)


def test_linf_without_a_feasible_point_never_converges():
    assert solve(problems.LInf([[1.0], [1.0]], [1.0, -1.0]), policy="classic", max_iter=2000).status == "infeasible"


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: problems.ROF([[1, np.nan]]), r"image must be finite, but entry \[0, 1\]"),
        (lambda: problems.ROF([1, 2]), "2 or 3 dimensions"),
        (lambda: problems.ROF([[1j]]), "must be real"),
        (lambda: problems.ROF([[1e39]], dtype="float32"), "too large for float32"),
        (lambda: problems.ROF(np.ones((3, 8, 8))), "colours on the last axis"),
        (lambda: problems.TVL1([[1]], mu=0), "mu must be above 0"),
        (lambda: problems.Potts([[1]], labels=1), "labels must be at least 2"),
        (lambda: problems.Potts(np.ones((2, 2, 3)), levels=[0, 1]), "3 real numbers a label"),
        (lambda: problems.CompressedSensing([[1]], fraction=20), "at most 1"),
        (lambda: problems.CompressedSensing([[1]], transform="furier"), "did you mean fourier"),
        (lambda: problems.LInf(np.eye(2), [1]), "z has 1 entries, but D has 2 rows"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ParameterError, match=message):
        build()


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("kind", "keys"),
    [(kind, {"n": 128}) for kind in IMAGES]
    + [(problems.CompressedSensing, {"n": 128, "transform": "fourier"}), (problems.LInf, {"n": 128**2})],
)
def test_the_plain_path_allocates_no_vector_in_its_loop(kind, keys):
    method, steps = methods.PDHG(), Steps(0.25, 0.25)
    method.start(Context(kind.instance(**keys)))

    def loop():
        method.advance(steps, 3, Need.ALL)
        method.move(Need.ALL)

    loop()
    assert peak_bytes(loop) < 128**2


@pytest.mark.parametrize("kind", [*IMAGES, problems.LInf])
def test_memory_stays_within_the_estimate(kind):
    n = 100_000 if kind is problems.LInf else 300
    solve(kind.instance(n=8), "generalized_pdhg", max_iter=1)
    for kernel in (True, False):
        peak = peak_bytes(
            lambda kernel=kernel: solve(kind.instance(n=n), "generalized_pdhg", max_iter=2, kernel=kernel)
        )
        assert peak < kind.memory_bytes(n)
