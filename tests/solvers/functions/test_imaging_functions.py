import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from saddlebench.solvers.functions import MaxNorm, SampledFit
from saddlebench.solvers.operators import Fourier, Hadamard, Hartley

sizes, steps, seeds = st.integers(1, 20), st.sampled_from([0.01, 1.0, 5.0, 100.0]), st.integers(0, 99)


def draw(rng, size, is_complex):
    return rng.standard_normal(size) + (1j * rng.standard_normal(size) if is_complex else 0)


def assert_prox_is_optimal(function, v, step, rng):
    x = function.prox(v, step)
    slope = (v - x) / step
    # Equality in Fenchel's inequality says that the slope is a subgradient.
    np.testing.assert_allclose(function.conjugate_nearest(slope), slope, atol=1e-9)
    assert function.value(x) + function.conjugate_value(slope) == pytest.approx(np.vdot(slope, x).real, abs=1e-9)
    for _ in range(5):
        other = x + 0.1 * draw(rng, v.size, v.dtype.kind == "c")
        assert function.value(other) >= function.value(x) + np.vdot(slope, other - x).real - 1e-9


@given(sizes, steps, st.booleans(), seeds)
def test_max_norm(size, step, is_complex, seed):
    rng = np.random.default_rng(seed)
    v = draw(rng, size, is_complex).round(seed % 3)  # with ties and zeros
    assert_prox_is_optimal(MaxNorm(size), v, step, rng)
    # Moreau's identity, with the projection onto the 1-norm's ball found by a root search.
    magnitudes = np.abs(v)
    level = brentq(lambda t: np.maximum(magnitudes - t, 0).sum() - step, 0, 99) if magnitudes.sum() > step else 0
    np.testing.assert_allclose(
        MaxNorm(size).prox(v, step) + np.sign(v) * np.maximum(magnitudes - level, 0), v, atol=1e-9
    )


@given(sizes, steps, st.sampled_from([Hadamard, Hartley, Fourier]), seeds)
def test_sampled_fit(size, step, transform, seed):
    rng, weight, is_complex = np.random.default_rng(seed), 0.7, transform is Fourier
    T = transform(size, rng.permutation(size)[: 1 + size // 2])
    b, v = draw(rng, T.shape[0], is_complex), draw(rng, size, is_complex)
    function, M = SampledFit(T, b, weight), np.array([T.apply(unit) for unit in np.eye(size)]).T
    assert_prox_is_optimal(function, v, step, rng)
    expected = np.linalg.solve(np.eye(size) + step * weight * M.conj().T @ M, v + step * weight * M.conj().T @ b)
    np.testing.assert_allclose(function.prox(v, step), expected, atol=1e-9)
    # Moreau's identity: at M'c the conjugate is <c, b> + |c|² / (2 weight).
    conjugate_prox = M.conj().T @ (M @ v - b) / (step + 1 / weight)
    np.testing.assert_allclose(function.prox(v, step) + step * conjugate_prox, v, atol=1e-9)
