import numpy as np
import pytest
import scipy.special
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from saddlebench.solvers import ParameterError
from saddlebench.solvers.functions import Huber, KullbackLeibler, LogisticLoss, NuclearNorm
from saddlebench.solvers.functions.base import scaled_function
from saddlebench.solvers.runtime import compiled

steps, seeds = st.sampled_from([1e-3, 0.3, 1.0, 7.0, 1e3]), st.integers(0, 999)
SIZE = 12


def huber(rng):
    gamma, weight, components = rng.uniform(0.1, 3), rng.uniform(0.1, 3), int(rng.integers(1, 4))

    def formula(x):
        return weight * scipy.special.huber(gamma, np.hypot.reduce(abs(x).reshape(components, -1))).sum() / gamma

    return Huber(gamma, weight, components), formula


def poisson(rng):
    b, weight = rng.poisson(2, SIZE), rng.uniform(0.1, 3)
    background = rng.random(SIZE) if rng.random() < 0.5 else rng.integers(2)

    def formula(x):
        z = x + background
        return weight * (z - b + scipy.special.xlogy(b, b) - scipy.special.xlogy(b, z)).sum()

    return KullbackLeibler(b.reshape(3, 4) if np.ndim(background) == 0 else b, weight, background), formula


def logistic(rng):
    weight = rng.uniform(0.1, 3)
    return LogisticLoss(weight), lambda x: -weight * scipy.special.log_expit(x).sum()


def nuclear(rng):
    rows, weight = rng.choice([1, 3, 6]), rng.uniform(0.1, 3)
    return NuclearNorm((rows, SIZE // rows), weight), lambda x: weight * np.linalg.norm(x.reshape(rows, -1), "nuc")


each_function = pytest.mark.parametrize("make", [huber, poisson, logistic, nuclear])


def draw(rng, function):
    is_complex = function.takes_complex and rng.random() < 0.5
    return 3 * rng.standard_normal(SIZE) + (1j * rng.standard_normal(SIZE) if is_complex else 0)


@each_function
@given(steps, st.booleans(), seeds)
def test_prox_and_conjugate(make, step, is_on, seed):
    rng = np.random.default_rng(seed)
    F, formula = make(rng)
    G, v = F.conjugate(), draw(rng, F)
    with compiled.using(is_on):
        x, y = F.prox(v, step), G.prox(v / step, 1 / step)
        assert F.value(x) == pytest.approx(formula(x), abs=1e-9)
    np.testing.assert_allclose(x + step * y, v, atol=1e-9)  # Moreau
    np.testing.assert_allclose(F.nearest(x), x, atol=1e-12)
    np.testing.assert_allclose(G.nearest(y), y, atol=1e-12)
    # Fenchel-Young holds with equality here, so y is a subgradient at x; and as an inequality elsewhere.
    assert formula(x) + G.value(y) == pytest.approx(np.vdot(y, x).real, rel=1e-7, abs=1e-7)
    for _ in range(5):
        other, slope = F.prox(draw(rng, F), 1e-3), G.nearest(draw(rng, F))
        assert formula(other) >= formula(x) + np.vdot(y, other - x).real - 1e-8
        assert formula(other) + G.value(slope) >= np.vdot(slope, other).real - 1e-8
        assert np.linalg.norm(slope - y) <= G.reach(y)
        convexity = G.strong_convexity / 2 * np.linalg.norm(slope - y) ** 2
        assert G.value(slope) >= G.value(y) + np.vdot(x, slope - y).real + convexity - 1e-6
    assert G.conjugate() is F


@each_function
@given(steps, st.sampled_from([1e-6, 0.2, 1e5]), st.booleans(), seeds)
def test_a_change_of_units(make, step, d, is_conjugate, seed):
    rng = np.random.default_rng(seed)
    F = make(rng)[0].conjugate() if is_conjugate else make(rng)[0]
    scaled, v = scaled_function(F, d), draw(rng, F)
    x = F.prox(v, step)
    np.testing.assert_allclose(scaled.prox(v / d, step / d**2) * d, x, atol=1e-9)
    assert scaled.value(x / d) == pytest.approx(F.value(x), rel=1e-6, abs=1e-9)
    sizes = F.typical_sizes(SIZE, d)
    assert sizes.argument + sizes.slope > 0
    if make is not logistic:  # which has no scaled form of its own
        np.testing.assert_allclose(np.hstack(scaled.typical_sizes(SIZE, 1.0)), np.hstack(sizes))


@pytest.mark.parametrize("is_on", [False, True])
@pytest.mark.parametrize("step", [1e-12, 1e-2, 3.0, 40.0, 1e4, 1e12])
def test_extreme_arguments_keep_their_digits(step, is_on):
    v = np.array([-1e9, -700, -30, -1.5, 0, 1e-9, 2, 30, 800, -step / 2, -step])
    with compiled.using(is_on):
        margins, means = LogisticLoss().prox(v, step), KullbackLeibler(np.full(v.size, 1e-6)).prox(v, step)
    # The root moves with the last digit of its data.
    for start, x in zip(v, margins, strict=True):
        root = brentq(lambda x, v: x - v - step * scipy.special.expit(-x), -2e12, 2e12, (start,), 1e-15, maxiter=999)
        assert x == pytest.approx(root, rel=1e-12, abs=1e-12 + 1e-15 * step * (start == -step))
    np.testing.assert_allclose(
        means * means + np.maximum(step - v, 0) * means, step * 1e-6 + np.maximum(v - step, 0) * means
    )


@each_function
@pytest.mark.parametrize("is_on", [False, True])
def test_divergence_shows(make, is_on):
    F = make(np.random.default_rng(0))[0]
    with compiled.using(is_on), np.errstate(invalid="ignore"):
        for each in (F, F.conjugate()):
            assert np.isnan(each.prox(np.full(SIZE, np.nan), 1.0)).all()


def test_the_edge_of_the_poisson_domain_has_a_finite_value():
    F = KullbackLeibler([0, 3], background=1)
    np.testing.assert_array_equal(F.nearest(np.array([-5.0, -5.0])), [-1, -1])
    assert 50 < F.value(np.array([-1.0, -1.0])) < np.inf
    assert 50 < F.conjugate_value(F.conjugate_nearest(np.array([9.0, 9.0]))) < np.inf


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Huber(0), "gamma must be above 0"),
        (lambda: Huber(1, -1), "weight must be at least 0"),
        (lambda: Huber(1, 1, 3).check_size("g", 4), "groups of 3"),
        (lambda: KullbackLeibler([1, -1]), r"counts must not be negative.*entry \[1\]"),
        (lambda: KullbackLeibler([1, np.nan]), "counts must be finite"),
        (lambda: KullbackLeibler([1, 2], background=[1, 2, 3]), "background must be a number or have the shape"),
        (lambda: KullbackLeibler([1]).prox(np.array([1j]), 1), "must be real"),
        (lambda: LogisticLoss(-1), "weight must be above 0"),
        (lambda: NuclearNorm((2, 3, 4)), "rows, columns"),
        (lambda: NuclearNorm((2, 3), np.nan), "weight must be a finite number"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ParameterError, match=message):
        make()
