"""Seeded random models, each written twice: here and in CVXPY. Maps get their matrices from NumPy and SciPy."""

import numpy as np
import pytest
import scipy.ndimage
import scipy.sparse
from scipy.special import wrightomega

from saddlebench.solvers import functions, solve
from saddlebench.solvers import model as m

cp = pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")

SHAPE = (4, 3)


def differences(x):
    return np.stack([np.diff(x, axis=axis, append=x.take([-1], axis)) for axis in range(x.ndim)])


def random_map(rng):
    """The same linear map of an expression, and of an array."""
    A, B, weights, psf = (rng.standard_normal(shape) for shape in ((7, 12), (3, 2), SHAPE, (2, 3)))
    S, C, mask = scipy.sparse.csr_array(A * (rng.random(A.shape) < 0.4)), rng.standard_normal((5, 4)), weights > 0
    mask[0, 0] = True
    both = [
        lambda x: x,
        lambda x: -2.5 * x,
        lambda x: weights * x,
        lambda x: mask * x,
        lambda x: x[mask],
        lambda x: x[1:3],
        lambda x: x[:, ::-2] / 3,
        lambda x: x[[0, 0, 2]],
        lambda x: x[1:] - x[:-1],
        lambda x: x.T,
        lambda x: x - x.sum(0) / 3,
        lambda x: A @ x.ravel(),
        lambda x: C @ x @ B,
        lambda x: weights[:, :2].T[:, :, None] * x,
    ]
    pairs = [(each, each) for each in both] + [
        (lambda x: m.apply(S, x), lambda x: S @ x.ravel()),
        (m.grad, differences),
        (lambda x: m.convolve(x, psf), lambda x: scipy.ndimage.convolve(x, psf, mode="constant")),
        (lambda x: m.stack([x, weights * x]), lambda x: np.stack([x, weights * x])),
        (lambda x: m.stack([x[0], -x[1]], axis=1), lambda x: np.stack([x[0], -x[1]], axis=1)),
        (lambda x: m.fft(x)[1:], lambda x: np.fft.fftn(x, norm="ortho")[1:]),
    ]
    return pairs[rng.integers(len(pairs))]


def random_expression(rng, variables):
    """Ours, CVXPY's flat one, and their value at a point that all constraints will allow."""
    own, plain = random_map(rng)
    shape = plain(np.zeros(SHAPE)).shape
    matrix = np.array([plain(unit.reshape(SHAPE)).ravel() for unit in np.eye(12)]).T
    offset = rng.standard_normal(shape) * rng.integers(2)
    ours, theirs, value = offset, offset.ravel(), offset.ravel()
    for index in rng.permutation(len(variables))[: rng.integers(1, 3)]:
        x, z, inside = variables[index]
        ours, theirs, value = own(x) + ours, matrix @ z + theirs, matrix @ inside + value
    assert ours.shape == shape
    return ours, theirs, value


def random_term(rng, v, z, value):
    def grid():
        return cp.reshape(z, (v.shape[0], v.size // v.shape[0]), order="C")

    c, counts = rng.standard_normal(v.size), rng.poisson(2, v.size)
    terms = [
        lambda: (m.sum_squares(v), cp.sum_squares(z)),
        lambda: (m.norm1(v), cp.norm1(z)),
        lambda: (m.norm2(v), cp.norm2(cp.abs(z))),
        lambda: (m.norm_inf(v), cp.max(cp.abs(z))),
        lambda: (m.group_norm(v), cp.sum(cp.norm(cp.abs(grid()), 2, axis=0))),
        lambda: (m.huber(v, 0.7), cp.sum(cp.huber(cp.abs(z), 0.7))),
        lambda: (m.inner(c.reshape(v.shape), v), cp.real(c @ z) if v.is_complex else c @ z),
        lambda: (m.term(functions.L1(np.abs(c), centre=c), v), np.abs(c) @ cp.abs(z - c)),
        lambda: (m.smooth(m.sum_squares(v)), cp.sum_squares(z)),
    ]
    if not v.is_complex:
        lift = 1 - value
        terms += [
            lambda: (m.kl_div(counts, v.ravel() + lift), cp.sum(cp.kl_div(counts, z + lift))),
            lambda: (m.logistic(v), cp.sum(cp.logistic(z))),
            lambda: (m.smooth(m.logistic(v)), cp.sum(cp.logistic(z))),
            lambda: (m.hinge(v), cp.sum(cp.pos(1 - z))),
            lambda: (m.nuclear_norm(v.reshape(v.shape[0], -1)), cp.normNuc(grid())),
        ]
    return terms[rng.integers(len(terms))]()


def random_constraint(rng, v, z, value):
    one, two, largest = (1.1 * np.linalg.norm(value, order) for order in (1, 2, np.inf))
    constraints = [
        lambda: (v.ravel()[:2] == value[:2], z[:2] == value[:2]),
        lambda: (m.norm2(v) <= two, cp.norm2(cp.abs(z)) <= two),
        lambda: (2 * m.sum_squares(v) <= 2 * two**2, cp.sum_squares(z) <= two**2),
        lambda: (m.norm1(v) <= one, cp.norm1(z) <= one),
        lambda: (m.norm_inf(v) <= largest, cp.abs(z) <= largest),
    ]
    if not v.is_complex:
        constraints += [
            lambda: (v >= value.reshape(v.shape) - 0.1, z >= value - 0.1),
            lambda: (v <= largest, z <= largest),
        ]
    return constraints[rng.integers(len(constraints))]()


def random_model(seed):
    rng, variables, terms = np.random.default_rng(seed), [], []
    for _ in range(rng.integers(1, 3)):
        is_complex = bool(rng.random() < 0.2)
        x, z = m.Variable(SHAPE, is_complex), cp.Variable(12, complex=is_complex)
        variables.append((x, z, 0.3 * rng.standard_normal(12)))
        b = rng.standard_normal(12) + (1j * rng.standard_normal(12) if is_complex else 0)
        # It keeps the model bounded.
        terms.append((m.sum_squares(x - b.reshape(SHAPE)), cp.sum_squares(z - b)))
    terms += [random_term(rng, *random_expression(rng, variables)) for _ in range(rng.integers(4))]
    constraints = [random_constraint(rng, *random_expression(rng, variables)) for _ in range(rng.integers(3))]
    weights = 10 ** rng.uniform(-1, 1, len(terms))
    ours, theirs = (sum(weight * term[k] for weight, term in zip(weights, terms, strict=True)) for k in (0, 1))
    model = m.minimise(ours + 1, [each for each, _ in constraints])
    return model, cp.Problem(cp.Minimize(theirs + 1), [each for _, each in constraints]), variables


@pytest.mark.parametrize("seed", range(40))
def test_a_random_model_has_cvxpys_solution(seed):
    model, reference, variables = random_model(seed)
    reference.solve(cp.CLARABEL)
    # The NumPy forms spare the compilation of so many kinds of prox.
    result = solve(model, kernel=False, trace=False)
    assert result.status == "converged", model
    assert result.objective == pytest.approx(reference.value, rel=1e-4, abs=1e-4), model
    for x, z, _ in variables:
        assert result[x].ravel() == pytest.approx(z.value, abs=2e-2), model


class Barrier(functions.Function):
    def value(self, x):
        return -np.log(x + 3).sum()

    def prox(self, v, step):
        return (v - 3 + np.sqrt((v + 3) ** 2 + 4 * step)) / 2


class Exponential(functions.Function):
    def value(self, x):
        return np.exp(x).sum()

    def prox(self, v, step):
        return v - wrightomega(v + np.log(step))


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (lambda x: m.term(Barrier(), x), lambda z: -cp.sum(cp.log(z + 3))),
        (lambda x: m.term(Exponential(), x), lambda z: cp.sum(cp.exp(z))),
        (lambda x: m.logistic(1 - 2.5 * x), lambda z: cp.sum(cp.logistic(1 - 2.5 * z))),
    ],
)
def test_a_term_that_falls_for_ever_with_a_fading_slope(ours, theirs):
    rng, x, z = np.random.default_rng(0), m.Variable(12), cp.Variable(12)
    A, b = rng.standard_normal((20, 12)), rng.standard_normal(20)
    optimum = cp.Problem(cp.Minimize(theirs(z) + 3 * cp.norm1(A @ z - b))).solve(cp.CLARABEL)
    result = solve(m.minimise(ours(x) + 3 * m.norm1(A @ x - b)), max_iter=5000)
    assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-5))


def test_a_smooth_term_that_is_far_flatter_at_the_solution_than_its_lipschitz_constant():
    rng, x, z = np.random.default_rng(0), m.Variable(12), cp.Variable(12)
    A, b = rng.standard_normal((7, 12)), rng.standard_normal(12)
    optimum = cp.Problem(cp.Minimize(1e6 * cp.sum(cp.logistic(A @ z)) + cp.sum_squares(z - b))).solve(cp.CLARABEL)
    result = solve(m.minimise(1e6 * m.smooth(m.logistic(A @ x)) + m.sum_squares(x - b)), max_iter=10_000)
    assert (result.status, result.objective) == ("converged", pytest.approx(optimum, rel=1e-5))
