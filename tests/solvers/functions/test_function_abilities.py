"""Whatever a built-in function declares must agree with its value and its prox, or with its gradient."""

import numpy as np
import pytest

from saddlebench.solvers import functions as F
from saddlebench.solvers.functions.base import Conjugate, Stretched, scaled_function
from saddlebench.solvers.functions.derived import OfPairs, Shifted, Tilted, Weighted
from saddlebench.solvers.functions.smooth.base import scaled_smooth
from saddlebench.solvers.functions.smooth.leading import Leading
from saddlebench.solvers.operators import Hadamard
from saddlebench.solvers.runtime import compiled

N = 12
data = np.random.default_rng(0)
u, w, P = data.standard_normal(N), 0.2 + data.random(N), data.standard_normal((20, N))
GIVEN = {
    "zero": F.Zero(),
    "linear": F.Linear(u),
    "box": F.Box(np.where(u > 0, -np.inf, u), u + w, w),
    "rows": F.BoxSupport(np.where(u > 0, -np.inf, u), u + w),
    "l1": F.L1(w, u),
    "quadratic": F.Quadratic(0.7, u),
    "weighted quadratic": F.Quadratic(w, u, 0.3),
    "separable": F.Separable(quadratic=w * (u > 0), linear=u, centre=0.3, left=-w, right=0.5, lower=-1, upper=w),
    "ball": F.Ball(1.5, u),
    "groups": F.GroupBall(0.8, 3),
    "simplex": F.Simplex(),
    "max": F.MaxNorm(N),
    "nuclear": F.NuclearNorm((3, 4), 0.7),
    "huber": F.Huber(0.4, 1.3),
    "huber of groups": F.Huber(0.4, 1.3, 2),
    "poisson": F.KullbackLeibler(np.arange(N) % 4, 0.7, w),
    "logistic": F.LogisticLoss(1.3),
    "sampled": F.SampledFit(Hadamard(N, np.arange(5)), u[:5], 0.7),
    "all samples": F.SampledFit(Hadamard(N), u, 0.7),
    "blocks": F.Blocks((F.Huber(), 4), (F.Blocks((F.L1(w[:5]), 5), (F.LogisticLoss(), 3)), 8)),
    "coupled blocks": F.Blocks((F.Simplex(), 4), (F.GroupBall(), 8)),
    "weighted": Weighted(F.LogisticLoss(), 2.5),
    "weighted ball": Weighted(F.Ball(), 2.5),
    "shifted": Shifted(F.Huber(), u),
    "shifted ball": Shifted(F.Ball(), u),
    "tilted": Tilted(F.LogisticLoss(), u),
    "tilted simplex": Tilted(F.Simplex(), u),
    "stretched": Stretched(F.Huber(), w),
    "stretched ball": Stretched(F.Ball(1.5, u), 0.3),
    "stretched dual huber": Stretched(F.Huber(0.4, 1.3, 2).conjugate(), 3.0),
    "pairs": OfPairs(F.L1(0.6)),
    "zero cone": F.ZeroCone(),
    "nonnegative cone": F.NonnegativeCone(),
    "second-order cones": F.SecondOrderCones([1, 4, 2, 5]),
    "semidefinite cones": F.SemidefiniteCones([2, 3, 2]),
    "exponential cones": F.ExponentialCones(4),
    "power cones": F.PowerCones([0.1, 0.5, 0.6, 0.9]),
    "tilted dual cones": Tilted(F.ExponentialCones(4).dual(), u),
    "stretched cones": Stretched(Weighted(Shifted(F.SecondOrderCones([5, 7]), u), 2.0), np.repeat(w[:2], [5, 7])),
    "moreau": Conjugate(F.Box(-w, w, u)),
}
FUNCTIONS = GIVEN | {f"conjugate of {name}": f.conjugate() for name, f in GIVEN.items()}
SMOOTH = {
    "least squares": F.LeastSquares(P, P @ u + 1),
    "logistic": F.Logistic(P, P @ u > 0),
    "quadratic form": F.QuadraticForm(P.T @ P),
    "leading": Leading(F.LeastSquares(P[:, :5], P @ u), 5),
    "stretched": scaled_smooth(Leading(F.Logistic(P[:, :5], P @ u > 0), 5), w),
}


def each(condition=lambda f: True):
    chosen = {name: f for name, f in FUNCTIONS.items() if condition(f)}
    return pytest.mark.parametrize("f", chosen.values(), ids=chosen)


def points(count=6):
    return np.random.default_rng(1).standard_normal((count, N)) * np.geomspace(0.1, 5, count)[:, None]


def subgradients(f):
    """Return pairs of a point and a subgradient there, from the prox alone."""
    return [(x := f.prox(v, 0.7), (v - x) / 0.7) for v in points()]


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-8, atol=1e-8)


def conjugate_prox(f, v, step):
    f.conjugate_prox_into(v.copy(), step, out := np.empty_like(v))
    return out


def test_every_exported_function_is_covered():
    exported = {cls for name in F.__all__ if issubclass(cls := getattr(F, name), F.Function | F.Smooth)}
    assert exported - {type(f) for f in (*GIVEN.values(), *SMOOTH.values())} == {F.Function, F.Smooth}


@pytest.mark.parametrize("is_compiled", [False, True])
@each(lambda f: f.is_separable)
def test_a_separable_prox_takes_a_step_for_each_coordinate(f, is_compiled):
    steps = np.geomspace(1e-3, 1e2, N)
    for prox in (f.prox, lambda v, step: conjugate_prox(f, v, step)):
        for v in points(2):
            expected = [prox(v, float(step))[i] for i, step in enumerate(steps)]
            with compiled.using(is_compiled):
                assert_close(prox(v, steps), expected)
    assert_close(steps, np.geomspace(1e-3, 1e2, N))


@each(lambda f: f.coupled_groups(N) is not None)
def test_each_coupled_group_takes_a_step_and_a_factor_of_its_own(f):
    labels, v = f.coupled_groups(N), points(3)[1]
    assert set(labels) == set(range(labels.max() + 1))
    steps = np.geomspace(0.1, 10, labels.max() + 1)
    expected = np.array([f.prox(v, float(step)) for step in steps])[labels, np.arange(N)]
    assert_close(f.prox(v, steps[labels]), expected)
    factors = np.sqrt(steps[labels])
    assert_close(scaled_function(f, factors).prox(v / factors, 1.0) * factors, expected)


@each()
def test_the_conjugate_obeys_moreau_and_fenchel(f):
    assert f.has_conjugate and f.conjugate().is_separable == f.is_separable
    for x, slope in subgradients(f):
        v = x / 0.7 + slope
        assert_close(conjugate_prox(f, v, 1 / 0.7), slope)
        assert_close(f.conjugate().prox(v, 1 / 0.7), slope)
        assert_close([f.conjugate_value(slope), f.conjugate().value(slope)], x @ slope - f.value(x))


@each()
def test_domains_curvatures_and_increases(f):
    pairs = subgradients(f)
    for x, slope in pairs:
        assert_close(f.nearest(x), x)
        assert_close(f.conjugate_nearest(slope), slope)
        for other, other_slope in pairs:
            dx, dy = other - x, other_slope - slope
            assert dx @ dy >= max(f.strong_convexity * dx @ dx, f.conjugate_strong_convexity * dy @ dy) - 1e-8
            assert np.linalg.norm(dx) <= f.reach(x) + 1e-8
            assert np.linalg.norm(dy) <= f.conjugate_reach(slope) + 1e-8
            assert_close(f.increase(x, other), f.value(other) - f.value(x))
    # As the step vanishes, the prox becomes the projection onto the domain.
    for v in points():
        np.testing.assert_allclose(f.nearest(v), f.prox(v, 1e-12), atol=1e-4)
        np.testing.assert_allclose(f.conjugate_nearest(v), conjugate_prox(f, v, 1e-8), atol=1e-2)


@each()
def test_blocks_add_up(f):
    blocks = f.as_blocks(N)
    for v in points():
        x = f.prox(v, 0.7)
        assert_close(np.concatenate([block.prox(v[span], 0.7) for block, span in blocks]), x)
        assert_close(sum(block.value(x[span]) for block, span in blocks), f.value(x))


@each(lambda f: f.as_separable() is not None)
def test_coefficients(f):
    given = f.as_separable()
    for v in points():
        offset = (v - 0.7 * given.linear) - given.centre
        offset -= np.clip(offset, 0.7 * given.left, 0.7 * given.right)
        x = np.clip(given.centre + offset / (1 + 0.7 * given.quadratic), given.lower, given.upper)
        assert_close(f.prox(v, 0.7), x)
        offset = x - given.centre
        slopes = np.where(abs(offset) < 1e-12, 0, np.where(offset > 0, given.right, given.left))
        assert_close(f.value(x), np.sum(given.quadratic / 2 * offset**2 + given.linear * x + slopes * offset))


@each(lambda f: f.as_balls() is not None)
def test_balls(f):
    radius, components, curvature, linear = f.as_balls()
    linear = np.zeros(N) if linear is None else linear
    for v in points():
        groups = ((v - 0.7 * linear) / (1 + 0.7 * curvature)).reshape(components or N, -1)
        x = (groups / np.maximum(np.linalg.norm(groups, axis=0) / radius, 1)).reshape(-1)
        assert_close(f.prox(v, 0.7), x)
        assert_close(f.value(x), curvature / 2 * x @ x + linear @ x)


@each()
def test_rescaling(f):
    for factors in (3.0, w) if f.is_separable else (3.0,):
        scaled = scaled_function(f, factors)
        for v in points():
            x = f.prox(v, 0.7)
            assert_close(scaled.prox(v / factors, 0.7 / factors**2) * factors, x)
            assert_close(scaled.value(x / factors), f.value(x))
    if (sizes := f.typical_sizes(N, 1.0)) is not None:
        assert_close(f.typical_sizes(N, 3.0), (sizes.argument / 3, sizes.slope * 3, sizes.curvature * 9))


@each(lambda f: f._restricted(np.arange(N)) is not None)
def test_restriction(f):
    halves = np.arange(0, N, 2), np.arange(1, N, 2)
    for v in points():
        x = f.prox(v, 0.7)
        assert_close(sum(f._restricted(half).value(x[half]) for half in halves), f.value(x))
        assert_close(f._restricted(halves[1]).prox(v[1::2], 0.7), x[1::2])


@pytest.mark.parametrize("h", SMOOTH.values(), ids=SMOOTH)
def test_smooth_terms(h):
    assert h.has_lipschitz()
    for x, other in zip(points(), points()[::-1], strict=True):
        assert_close(np.hstack(h.value_and_gradient(x)), np.hstack([h.value(x), h.gradient(x)]))
        assert np.linalg.norm(h.gradient(x) - h.gradient(other)) <= h.lipschitz() * np.linalg.norm(x - other)
        assert_close(sum(G.value(Q.apply(x)) for G, Q in h.as_composition(N)), h.value(x))
        assert_close(scaled_smooth(h, w).gradient(x / w), h.gradient(x) * w)
        if (fit := h._as_least_squares()) is not None:
            assert_close(np.sum((fit.P.apply(x) - fit.d) ** 2) / 2, h.value(x))


def test_a_users_balls_stay_balls_when_rescaled():
    class Discs(F.Function):
        def value(self, x):
            return 0.0

        def prox(self, v, step):
            return F.GroupBall(2.0).prox(v, step)

        def as_balls(self):
            return F.Balls(2.0, 2)

    assert scaled_function(Discs(), 4.0).as_balls() == scaled_function(F.GroupBall(2.0), 4.0).as_balls()
    assert Discs().typical_sizes(N, 4.0) == F.GroupBall(2.0).typical_sizes(N, 4.0)
