import numpy as np
import pytest

from saddlebench.solvers import Problem, methods, problems, solve
from saddlebench.solvers import model as m
from saddlebench.solvers.functions import L1, Blocks, Box, GroupBall, Huber, Quadratic, Separable
from saddlebench.solvers.operators import Differences, Gradient, Identity, Stacked


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def volume(shape, axes=None):
    A = Differences(shape, axes)
    return Problem(Quadratic(centre=noise(*shape)), GroupBall(0.3, len(A.axes)), A)


def tgv(*shape):
    u, w = m.Variable(shape), m.Variable((len(shape), *shape))
    second = 0.7 * m.group_norm(m.symmetric_grad(w))
    return m.minimise(m.sum_squares(u - noise(*shape)) / 2 + 0.3 * m.group_norm(m.grad(u) - 5 * w) + second, u >= 0)


def mixed():
    """Every term of f, two kinds of g, and a start that is not zero at the edges."""
    n, (a, b) = 2 * 23 * 29, noise(2, 2 * 23 * 29)
    f = Separable(quadratic=0.1, linear=b / 9, centre=a, left=-0.2, right=0.4, lower=-1, upper=1.5)
    g = Blocks((Huber(0.5, 0.3, 2).conjugate(), 2 * n), (GroupBall(0.1, 1), n))
    return Problem(f, g, Stacked(Gradient((2, 23, 29)), Identity(n, -2.0)), x0=b, y0=noise(3 * n))


def two_costs():
    u, v = m.Variable((6, 7)), m.Variable((6, 7))
    prior = m.group_norm(m.grad(u) + 9 * m.grad(v))
    return m.minimise(m.norm1(u - noise(6, 7)) + m.inner(noise(6, 7), v) + m.norm1(v) + 3 + prior, v >= 0)


PROBLEMS = {
    "two costs": two_costs,
    "a stride beyond a stretch": lambda: volume((3, 19, 31)),
    "a stride of one stretch": lambda: volume((3, 16, 32)),
    "axes of length 1": lambda: volume((1, 5, 1, 2)),
    "two of four axes": lambda: volume((2, 3, 4, 5), (3, 1)),
    "one centre": lambda: Problem(L1(centre=2.0), GroupBall(1, 3), Differences((2, 3, 4)), x0=noise(24)),
    "tgv": lambda: tgv(25, 27),
    "tgv of a volume": lambda: tgv(4, 5, 3),
    "mixed": mixed,
}


@pytest.mark.parametrize("policy", ["classic", "balance", "backtrack", "guarded", None])
@pytest.mark.parametrize("name", PROBLEMS)
def test_it_has_the_iterates_of_the_plain_path(name, policy):
    problem = PROBLEMS[name]()
    solver, own = ("pdhg", "FieldsKernel") if policy else (methods.Halpern(rescale=False), "FieldsHalpern")
    fused, plain = (solve(problem, solver, policy, tol=0, max_iter=45, kernel=kernel) for kernel in (True, False))
    assert (fused.kernel, plain.kernel, fused.matvecs) == (own, "", plain.matvecs)
    np.testing.assert_allclose(fused.x, plain.x, atol=1e-9)
    np.testing.assert_allclose(fused.y, plain.y, atol=1e-9)
    for column in ("objective", "error", "primal_residual", "dual_residual", "tau"):
        np.testing.assert_allclose(fused.trace[column], plain.trace[column], rtol=1e-6, atol=1e-9, err_msg=column)


@pytest.mark.parametrize("pair", [("pdhg", "accelerated"), ("halpern",)])
def test_it_follows_theta_and_resumes(pair, checkpoint):
    problem = volume((3, 4, 5))
    plain = solve(problem, *pair, tol=0, max_iter=30, kernel=False)
    solve(problem, *pair, tol=0, max_iter=20, checkpoint=checkpoint)
    resumed = solve(problem, *pair, tol=0, max_iter=30, checkpoint=checkpoint)
    np.testing.assert_allclose(resumed.x, plain.x, atol=1e-10)


@pytest.mark.parametrize(
    ("f", "g", "dtype"),
    [
        (Quadratic(np.arange(24)), GroupBall(1, 3), float),
        (Box(0, 1), GroupBall(1, 6), float),
        (Box(0, 1), Box(-1, 1), float),
        (Quadratic(centre=1j), GroupBall(1, 3), float),
        (Box(0, 1), GroupBall(1, 3), np.float32),
    ],
)
def test_it_leaves_other_problems_alone(f, g, dtype):
    assert Problem(f, g, Differences((2, 3, 4), dtype=dtype)).kernel(methods.PDHG()) is None


def test_pictures_keep_their_own_kernel_and_choice():
    problem = problems.Segmentation.instance(8)
    assert problem.kernel(methods.Halpern()) is None
    assert solve(problem, max_iter=0).choice == "pdhg with enlarged"
