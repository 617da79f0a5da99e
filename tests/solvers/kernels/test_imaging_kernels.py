from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple

import numpy as np
import pytest

from saddlebench.solvers import Context, Need, Problem, Steps, methods, policies, problems, solve
from saddlebench.solvers.functions import L1, Blocks, Box, GroupBall, Quadratic, Separable, Zero
from saddlebench.solvers.kernels.imaging import bands
from saddlebench.solvers.operators import Gradient, Identity, Stacked

SHAPES = [(1, 1), (1, 7), (7, 1), (2, 2), (3, 16), (13, 67), (5, 33, 3)]
METHODS = [methods.PDHG(), methods.PDHG(theta=0.3), methods.GeneralizedPDHG(alpha=0.4)]


def custom(image):
    """Every coefficient that the kernel takes, with the channels apart."""
    stack = np.moveaxis(np.atleast_3d(image), 2, 0)
    f = Separable(quadratic=0.02, linear=np.cos(stack), centre=stack, left=-0.2, right=0.4, lower=40, upper=200)
    return Problem(f, GroupBall(0.7), Gradient(stack.shape), x0=stack)


def custom_dualised(image):
    A, size = custom(image).A, image.size
    g = Blocks((GroupBall(2.0), 2 * size), (Box(-0.5, 1.5, linear=image), size))
    return Problem(Zero(), g, Stacked(A, Identity(size)))


BUILDERS = {
    "rof": problems.ROF,
    "tv_l1": problems.TVL1,
    "tv_l1 as f": lambda image: problems.TVL1(image, dualise=False, start="image"),
    "segmentation": lambda image: problems.Segmentation(image, mu=4),
    "potts": lambda image: problems.Potts(image, labels=3),
    "custom": custom,
    "custom without a gap": lambda image: Problem(L1(0.5, image), GroupBall(), custom(image).A),
    "custom dualised": custom_dualised,
}
every_problem = pytest.mark.parametrize("build", BUILDERS.values(), ids=BUILDERS)


def picture(shape):
    return np.random.default_rng(0).uniform(0, 255, shape)


def started(problem, method, threads=1):
    method.start(Context(problem, threads=threads))
    return method


@pytest.fixture
def tiny_bands(monkeypatch):
    monkeypatch.setattr(bands, "SMALLEST_BAND", 1)


@every_problem
@pytest.mark.parametrize("shape", SHAPES)
def test_iterates_moves_and_measures_are_those_of_the_plain_path(build, shape):
    problem = build(picture(shape))
    for method in METHODS:
        kernel, plain = started(problem, problem.kernel(method)), started(problem, method)
        for count, steps in ((1, Steps(0.3, 0.2)), (2, Steps(2.0, 0.03, 0.8)), (23, Steps(0.4, 0.1))):
            assert kernel.advance(steps, count, Need.ALL) == plain.advance(steps, count, Need.ALL)
            for ours, theirs in zip(kernel.point()[:2], plain.point()[:2], strict=True):
                np.testing.assert_allclose(ours, theirs, rtol=1e-10, atol=1e-10)
            assert astuple(kernel.move(Need.ALL)) == pytest.approx(astuple(plain.move(Need.ALL)), rel=1e-8, abs=1e-9)
            assert kernel.measure() == pytest.approx(plain.measure(), rel=1e-8, abs=1e-10)
        assert kernel.context.matvecs == plain.context.matvecs


@pytest.mark.parametrize(
    ("name", "policy"),
    [("rof", "accelerated")]
    + [
        (name, policy)
        for name in ("rof", "tv_l1", "segmentation", "potts")
        for policy in ("enlarged", "guarded", "balance", "backtrack", "balance_final")
    ],
)
def test_policies_take_the_same_steps(name, policy):
    problem = BUILDERS[name](picture((13, 21)))
    fused, plain = (solve(problem, "pdhg", policy, max_iter=60, kernel=kernel) for kernel in (True, False))
    for column in fused.trace.keys() - {"elapsed"}:
        np.testing.assert_allclose(fused.trace[column], plain.trace[column], rtol=1e-6, err_msg=column)


@pytest.mark.parametrize("name", ["tv_l1", "segmentation", "custom", "custom dualised"])
@pytest.mark.parametrize("shape", SHAPES)
def test_halpern_has_the_iterates_of_its_plain_path(name, shape):
    problem = BUILDERS[name](picture(shape))
    fused, plain = (solve(problem, "halpern", max_iter=45, kernel=kernel) for kernel in (True, False))
    np.testing.assert_allclose(fused.x, plain.x, rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(fused.y, plain.y, rtol=1e-7, atol=1e-7)


@every_problem
def test_neither_threads_nor_cuts_nor_needs_change_a_bit(build, tiny_bands):
    problem, steps = build(picture((47, 37, 2))), Steps(0.4, 0.15)
    for method in METHODS[::2]:
        whole = started(problem, problem.kernel(method))
        whole.advance(steps, 34, Need.ALL)
        for threads, counts in ((1, [1] * 34), (2, [10, 1, 23]), (4, [3, 20, 1, 10])):
            kernel = started(problem, problem.kernel(method), threads)
            assert len(kernel.bands) == threads
            for count in counts:
                kernel.advance(steps, count, Need.ALL)
            assert all(map(np.array_equal, kernel.point()[:2], whole.point()[:2]))
            assert (kernel.move(Need.ALL), kernel.measure()) == (whole.move(Need.ALL), whole.measure())


@pytest.mark.parametrize("name", ["tv_l1", "potts"])
def test_a_saved_state_resumes_on_another_number_of_threads(name, tiny_bands):
    problem, steps, arrays = BUILDERS[name](picture((40, 9))), Steps(0.4, 0.15), {}
    first, second = (started(problem, problem.kernel(methods.GeneralizedPDHG()), threads) for threads in (3, 2))
    first.advance(steps, 7, Need.NOTHING)
    second.load(first.save(arrays), arrays)
    for kernel in (first, second):
        kernel.advance(steps, 7, Need.NOTHING)
    assert all(map(np.array_equal, first.point()[:2], second.point()[:2]))


@pytest.mark.parametrize("kind", [problems.ROF, problems.CompressedSensing])
def test_threaded_runs_can_share_a_problem(kind, tiny_bands):
    problem = kind(picture((64, 50)))

    def run(threads):
        return solve(problem, policy="balance", max_iter=50, threads=threads).x

    with ThreadPoolExecutor(3) as pool:
        assert all(np.array_equal(x, run(1)) for x in pool.map(run, (2, 3, 2)))


def test_divergence_shows():
    result = solve(problems.Potts.instance(n=12), policy=policies.Classic(safety=50))
    assert result.status == "diverged"


def test_what_the_kernel_cannot_reproduce_takes_the_plain_path():
    class Positive(Quadratic):
        def prox_into(self, v, step, out):
            super().prox_into(v, step, out)
            np.maximum(out, 0, out=out)

    image, A = picture((4, 5)), Gradient((4, 5))
    for problem in (
        Problem(Quadratic(image > 99, image), GroupBall(), A),
        Problem(Positive(1, image), GroupBall(), A),
        Problem(Quadratic(1, image), GroupBall(components=1), A),
        Problem(Quadratic(1, image), GroupBall(), A, y0=np.ones(40)),
        Problem(Quadratic(1, image), GroupBall(), A, x0=1j * image),
    ):
        assert problem.kernel(methods.PDHG()) is None
    assert problems.ROF(image).kernel(methods.PDHG(average=True)) is None
