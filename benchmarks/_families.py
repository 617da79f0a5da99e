"""Families of small random models from practice. Each is feasible and bounded, and has data of size about 1."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy.ndimage
from _descriptions import Affine, Array, Description

from saddlebench.solvers import model as m


@dataclass(kw_only=True)
class Draft(Description):
    """A description that a family fills in, with the random choices that families share."""

    rng: np.random.Generator
    style: str
    """How the main matrix is stored; see `Part`."""

    def count(self, least: int, most: int) -> int:
        return int(self.rng.integers(least, most + 1))

    def normal(self, *shape: int) -> Array:
        return self.rng.standard_normal(shape)

    def sparse(self, *shape: int) -> Array:
        """Return a Gaussian array in which about half of the entries are zero, but no whole row."""
        kept = self.rng.random(shape)
        return self.normal(*shape) * ((kept > 0.5) | (kept == kept.max(-1, keepdims=True)))

    def weight(self) -> float:
        return float(10 ** self.rng.uniform(-1, 0.5))

    def either(self, *kinds: str) -> str:
        return kinds[self.rng.integers(len(kinds))]

    def times(self, matrix: Array, v: Affine) -> Affine:
        return v.mapped(matrix, self.style)

    def within(self, v: Affine, lower: Array | float, upper: Array | float) -> None:
        self.require(v, ">=", lower)
        self.require(v, "<=", upper)

    def regression(self, features: int = 0, samples: int = 0) -> tuple[Affine, Affine, Array]:
        """Return the coefficients, the predictions and their true values.

        The intercept is a column of ones or a variable of its own.
        """
        features = features or self.count(1, 8)
        X = self.normal(samples or 3 * features + self.count(6, 20), features)
        truth = X @ self.sparse(features) / features**0.5 + self.normal(1) / 2
        if self.rng.random() < 0.5:
            v = self.variable(features + 1)
            return v[:-1], self.times(np.column_stack([X, np.ones(len(X))]), v), truth
        w = self.variable(features)
        return w, self.times(X, w) + self.variable(1), truth

    def noisy(self, values: Array) -> Array:
        return values + 0.3 * self.rng.standard_t(4, values.shape)

    def labels(self, scores: Array) -> Array:
        return np.where(self.noisy(scores) > np.median(scores), 1.0, -1.0)

    def signal(self, size: int) -> Array:
        return self.noisy(2 * np.sin(np.linspace(0, self.rng.uniform(3, 9), size) + self.normal(1)))

    def picture(self) -> tuple[Affine, Array]:
        """Return a variable with one or two axes, and piecewise constant values for it that are not negative."""
        shape = (self.count(6, 30),) if self.rng.random() < 0.4 else (self.count(3, 6), self.count(3, 6))
        steps = np.cumsum(self.rng.random(shape) < 0.25, axis=0) % 3
        return self.variable(*shape), steps + 1.0 * (np.arange(shape[-1]) > 1)


def _native(x: Affine, ours: Callable, plain: Callable[[Array], Array]) -> Affine:
    """Apply a map of the library to a variable. Its matrix comes from `plain`, which is the same map in NumPy."""
    images = np.array([plain(unit.reshape(x.shape)) for unit in np.eye(x.offset.size)])
    return x.mapped(images.reshape(len(images), -1).T, ours, images.shape[1:])


def _grad(x: Affine) -> Affine:
    def differences(a: Array) -> Array:
        return np.stack([np.diff(a, axis=axis, append=a.take([-1], axis)).ravel() for axis in range(a.ndim)])

    return _native(x, m.grad, differences)


def _blurred(d: Draft, x: Affine, truth: Array) -> tuple[Affine, Array]:
    psf = d.rng.random((3,) * truth.ndim)
    psf.flat[psf.size // 2] += 1
    psf /= psf.sum()
    blur = partial(scipy.ndimage.convolve, weights=psf, mode="constant")
    return _native(x, partial(m.convolve, psf=psf), blur), blur(truth)


def _differences(size: int, order: int) -> Array:
    return np.diff(np.eye(size), order, axis=0)


def fit(d: Draft, *losses: str) -> None:
    _, prediction, truth = d.regression()
    d.add(d.either(*losses), prediction - d.noisy(truth), parameter=0.5)


def exact_fit(d: Draft) -> None:
    _, prediction, truth = d.regression()
    d.add(d.either("sum_squares", "norm1", "norm2", "norm_inf", "huber"), prediction - truth, parameter=0.5)


def logistic_fit(d: Draft) -> None:
    """Some samples occur with both labels, so that the classes overlap and the optimum is attained."""
    _, scores, truth = d.regression()
    labels, twice = d.labels(truth), np.arange(d.size + 1)
    margins = np.append(-labels, labels[twice]) * scores[np.append(np.arange(truth.size), twice)]
    d.add(d.either("logistic", "smooth_logistic"), margins)


def classifier(d: Draft, *losses: str) -> None:
    w, scores, truth = d.regression(d.count(2, 12))
    loss = d.either(*losses)
    d.add(loss, (1 if loss == "hinge" else -1) * d.labels(truth) * scores)
    d.add(d.either("sum_squares", "norm1"), w, d.weight())


def hard_margin(d: Draft) -> None:
    w, scores, truth = d.regression(d.count(2, 6))
    ordered = np.sort(truth)
    widest = 2 + np.diff(ordered)[2:-2].argmax()
    kept = np.abs(truth - ordered[widest : widest + 2].mean()) >= min(0.2, np.diff(ordered)[widest] / 2.1)
    d.add("sum_squares", w, 0.5)
    d.require(np.where(truth > ordered[widest], 1.0, -1.0)[kept] * scores[kept], ">=", 1.0)


def poisson_fit(d: Draft) -> None:
    w, scores, truth = d.regression()
    d.add("exponential", scores)
    d.add("inner", -(1.0 + d.rng.poisson(np.exp(truth.clip(max=2)))) @ scores)
    d.add("sum_squares", w, d.weight())


def lasso(d: Draft) -> None:
    w, prediction, truth = d.regression(d.count(3, 25), d.count(10, 30))
    d.add(d.either("sum_squares", "smooth_squares", "norm2"), prediction - d.noisy(truth))
    d.add("norm1", w, 3 * d.weight())
    if d.rng.random() < 0.3:
        d.add("sum_squares", w, d.weight())


def group_lasso(d: Draft) -> None:
    groups = d.count(2, 6)
    w, prediction, truth = d.regression(3 * groups, d.count(15, 30))
    d.add("sum_squares", prediction - d.noisy(truth), 0.5)
    d.add("group_norm", replace(w, shape=(3, groups)), 3 * d.weight())


def fit_in_ball(d: Draft) -> None:
    w, prediction, truth = d.regression(d.count(2, 10))
    d.add(d.either("sum_squares", "huber", "norm1"), prediction - d.noisy(truth), parameter=1.0)
    d.require(w, d.either("norm1", "norm2", "norm_inf", "sum_squares"), d.weight() / 2)


def nonnegative_fit(d: Draft) -> None:
    size = d.count(2, 15)
    A, x = d.sparse(3 * size + 4, size), d.variable(size)
    d.add(d.either("sum_squares", "smooth_squares"), d.times(A, x) - d.noisy(A @ d.sparse(size)))
    d.require(x, ">=", 0.0)


def sparse_recovery(d: Draft) -> None:
    size = d.count(8, 30)
    A, x = d.normal(size // 2, size) / size**0.5, d.variable(size)
    b = A[:, :3] @ (1 + d.rng.random(3))
    d.add("norm1", x)
    if d.rng.random() < 0.5:
        d.require(d.times(A, x), "==", b)
    else:
        d.require(d.times(A, x) - b, d.either("norm2", "norm_inf", "norm1"), 0.2 * np.abs(b).max())


def spline(d: Draft) -> None:
    size, t = d.count(5, 14), np.linspace(0, 1, d.count(30, 50))
    distance = np.abs(t[:, None] * (size - 3) + 1 - np.arange(size))
    basis, x = ((2 - distance).clip(0) ** 3 - 4 * (1 - distance).clip(0) ** 3) / 6, d.variable(size)
    d.add("sum_squares", d.times(basis, x) - d.signal(t.size))
    d.add("sum_squares", _differences(size, 2) @ x, d.weight())


def trend_filter(d: Draft) -> None:
    size = d.count(8, 30)
    x = d.variable(size)
    d.add("sum_squares", x - d.signal(size), 0.5)
    d.add("norm1", d.times(_differences(size, 2), x), d.weight())


def isotonic(d: Draft) -> None:
    size = d.count(5, 30)
    x = d.variable(size)
    d.add(d.either("sum_squares", "norm1"), x - d.noisy(np.linspace(-1, 1, size)))
    d.require(d.times(_differences(size, 1), x), ">=", 0.0)


def bounded_smoothing(d: Draft) -> None:
    size = d.count(8, 24)
    x, centre = d.variable(size), 2 * d.signal(size)
    d.add("sum_squares", d.times(_differences(size, d.count(1, 2)), x))
    d.within(x, centre - 0.7, centre + 0.7)


def portfolio(d: Draft) -> None:
    size = d.count(3, 20)
    x = d.variable(size)
    risk = d.times(np.vstack([d.normal(3, size), np.diag(d.rng.uniform(0.3, 1, size))]), x)
    d.add("inner", -np.abs(d.sparse(size)) @ x)
    if d.rng.random() < 0.5:
        d.add(d.either("sum_squares", "norm2"), risk, d.weight())
    else:
        d.require(risk, "norm2", 1.2 * np.linalg.norm(d.at(risk, np.full(size, 1 / size))))
    d.require(np.ones(size) @ x, "==", 1.0)
    d.require(x, ">=", 0.0)


def control(d: Draft) -> None:
    """Steer a double integrator. The states and the inputs are two variables, which the dynamics couple."""
    steps = d.count(4, 12)
    states, inputs, dynamics = d.variable(2 * steps), d.variable(steps), np.array([[1, 0.5], [0, 1]])
    transition = np.eye(2 * steps) - np.kron(np.eye(steps, k=-1), dynamics)
    start = np.append(dynamics @ d.normal(2), np.zeros(2 * steps - 2))
    d.add("sum_squares", states)
    d.add(d.either("sum_squares", "norm1"), inputs, d.weight())
    d.require(d.times(transition, states) - np.kron(np.eye(steps), [[0.125], [0.5]]) @ inputs, "==", start)
    d.require(inputs, "norm_inf", 0.8)


def standard_lp(d: Draft) -> None:
    size = d.count(4, 16)
    A, x = d.sparse(size // 2, size), d.variable(size)
    A[0] = d.rng.uniform(0.5, 1.5, size)
    d.add("inner", d.sparse(size) @ x)
    d.require(d.times(A, x), "==", A @ np.abs(d.sparse(size)))
    d.require(x, ">=", 0.0)


def inequality_lp(d: Draft) -> None:
    """The variables are free. The last row closes the polyhedron, and some rows pass through the origin."""
    size = d.count(2, 8)
    A, x = np.vstack([d.normal(size, size), d.sparse(2 * size, size)]), d.variable(size)
    A = np.vstack([A, -A.sum(0) / size])
    d.add("inner", d.sparse(size) @ x)
    d.require(d.times(A, x), "<=", d.rng.uniform(0.5, 2, len(A)) * (np.arange(len(A)) >= size // 2))


def flow(d: Draft) -> None:
    """Send one unit around a ring with chords. The balances of the nodes are linearly dependent."""
    nodes = d.count(4, 10)
    unit = np.eye(nodes)
    A = np.hstack([np.roll(unit, step, axis=0) - unit for step in (1, 2)])
    x = d.variable(2 * nodes)
    d.add("inner", np.abs(d.sparse(2 * nodes)) @ x)
    d.require(d.times(A, x), "==", unit[nodes // 2] - unit[0])
    d.within(x, 0.0, d.rng.uniform(0.6, 1.5, 2 * nodes))


def denoising(d: Draft) -> None:
    x, truth = d.picture()
    d.add(d.either("sum_squares", "norm1"), x - d.noisy(truth))
    d.add(d.either("tv", "tv", "huber"), _grad(x), d.weight(), 0.2)


def inpainting(d: Draft) -> None:
    x, truth = d.picture()
    known = np.sort(d.rng.permutation(truth.size)[: truth.size // 2])
    d.add("tv", _grad(x))
    d.require(x[known], "==", truth.ravel()[known])


def deblurring(d: Draft) -> None:
    x, truth = d.picture()
    blurred, exact = _blurred(d, x, truth)
    if is_poisson := d.rng.random() < 0.4:
        d.add("kl_div", blurred + 0.2, parameter=d.rng.poisson(3 * exact) / 3)
    else:
        d.add("sum_squares", blurred - d.noisy(exact), 0.5)
    d.add("tv", _grad(x), d.weight() / 5)
    if is_poisson or d.rng.random() < 0.5:
        d.require(x, ">=", 0.0)


def emission(d: Draft) -> None:
    size = d.count(2, 10)
    A, x = np.abs(d.sparse(3 * size + 4, size)), d.variable(size)
    d.add("kl_div", d.times(A, x) + 0.1, parameter=1.0 * d.rng.poisson(A @ np.abs(d.sparse(size)) + 0.5))
    d.require(x, ">=", 0.0)


def low_rank(d: Draft) -> None:
    rows, columns = d.count(2, 5), d.count(2, 5)
    x, M = d.variable(rows, columns), (d.normal(rows, 1) @ d.normal(1, columns)).ravel()
    known = np.sort(d.rng.permutation(M.size)[: 3 * M.size // 4])
    d.add("nuclear_norm", x)
    if (loss := d.either("==", "norm1", "sum_squares")) == "==":
        d.require(x[known], "==", M[known])
    else:
        d.add(loss, x - d.noisy(M), 0.6)


def location(d: Draft) -> None:
    """Find the point with the least sum of distances to some sites, each distance being a term."""
    size = d.count(2, 4)
    x = d.variable(size)
    for site in d.normal(d.count(3, 6), size):
        d.add("norm2", x - site, d.weight())
    d.require(d.times(d.normal(1, size), x), "<=", 0.0)


def zero_solution(d: Draft) -> None:
    """The solution is x = 0: a lasso with a large weight, or positive costs on a cone."""
    size = d.count(2, 12)
    A, b, x = d.sparse(size + 3, size), d.normal(size + 3), d.variable(size)
    if d.rng.random() < 0.5:
        d.add("sum_squares", d.times(A, x) - b, 0.5)
        d.add("norm1", x, 1.5 * np.abs(A.T @ b).max())
    else:
        d.add("inner", d.rng.uniform(0.5, 2, size) @ x)
        d.require(d.times(A, x), "<=", b.clip(0))
        d.require(x, ">=", 0.0)


def zero_multipliers(d: Draft) -> None:
    """The solution has y = 0: a projection of a point that is already inside the polyhedron."""
    size = d.count(2, 12)
    A, point, x = d.sparse(size + 3, size), d.sparse(size), d.variable(size)
    d.add(d.either("sum_squares", "norm1", "norm2"), x - point)
    d.require(d.times(A, x), "<=", A @ point + d.rng.uniform(0.1, 1, len(A)))


def feasibility(d: Draft) -> None:
    size = d.count(3, 12)
    A, B, point, x = d.sparse(2 * size, size), d.normal(size // 3, size), d.normal(size), d.variable(size)
    d.require(d.times(A, x), "<=", A @ point + d.rng.uniform(0.1, 1, len(A)))
    d.require(B @ x, "==", B @ point)
    if d.rng.random() < 0.5:
        d.require(x, "norm2", 1.1 * np.linalg.norm(point))


FAMILIES: dict[str, Callable[[Draft], None]] = {
    "least_squares": lambda d: fit(d, "sum_squares", "sum_squares", "smooth_squares", "norm2"),
    "polyhedral_fit": lambda d: fit(d, "norm1", "norm1", "norm_inf"),
    "huber_fit": lambda d: fit(d, "huber"),
    "user_loss_fit": lambda d: fit(d, "pinball", "pseudo_huber"),
    "svm": lambda d: classifier(d, "hinge"),
    "penalised_logistic": lambda d: classifier(d, "logistic", "smooth_logistic"),
} | {
    family.__name__: family
    for group in (
        (exact_fit, logistic_fit, hard_margin, poisson_fit, lasso, group_lasso, fit_in_ball, nonnegative_fit),
        (sparse_recovery, spline, trend_filter, isotonic, bounded_smoothing, portfolio, control, standard_lp),
        (inequality_lp, flow, denoising, inpainting, deblurring, emission, low_rank, location, zero_solution),
        (zero_multipliers, feasibility),
    )
    for family in group
}


def family_of(seed: int) -> str:
    return list(FAMILIES)[seed % len(FAMILIES)]


def described(seed: int) -> Description:
    """Return the plain form of the model with this seed."""
    rng = np.random.default_rng(seed)
    draft = Draft(rng=rng, style=str(rng.choice(["dense", "sparse", "operator"], p=[0.62, 0.2, 0.18])))
    FAMILIES[family_of(seed)](draft)
    return Description(draft.shapes, draft.terms, draft.constraints)
