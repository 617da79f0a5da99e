import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st

from saddlebench.solvers import ParameterError
from saddlebench.solvers.operators import Dense, Fourier, Gradient, Hadamard, Hartley
from saddlebench.solvers.operators.composed.slack import WithSlack
from saddlebench.solvers.operators.grids.flows import FlowBalance

sides, seeds = st.integers(1, 6), st.integers(0, 99)


def draw(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


def assert_is(A, dense, rng):
    x, y = (draw(rng, size, A.dtype.kind == "c") for size in A.shape[::-1])
    before = x.copy(), y.copy()
    assert np.vdot(y, A.apply(x)) == pytest.approx(np.vdot(A.adjoint(y), x))
    for out_y, out_x in ((None, None), (np.full_like(y, 7), np.full_like(x, 7))):
        np.testing.assert_allclose(A.apply(x, out_y), dense @ x, atol=1e-12)
        np.testing.assert_allclose(A.adjoint(y, out_x), dense.conj().T @ y, atol=1e-12)
    np.testing.assert_allclose(out_y, dense @ x, atol=1e-12)
    np.testing.assert_allclose(out_x, dense.conj().T @ y, atol=1e-12)
    assert np.array_equal(x, before[0]) and np.array_equal(y, before[1])
    assert A.squared_frobenius() == pytest.approx(np.linalg.norm(dense) ** 2)
    assert A.squared_norm >= np.linalg.norm(dense, 2) ** 2 * (1 - 1e-12)
    if A.matrix() is not None:
        np.testing.assert_allclose(A.matrix().toarray(), dense)


def gradient_matrix(grid):
    units = np.eye(np.prod(grid)).reshape(-1, *grid)
    down, across = np.diff(units, axis=2, append=units[:, :, -1:]), np.diff(units, axis=3, append=units[..., -1:])
    return np.stack([down, across], axis=1).reshape(len(units), -1).T


@given(st.integers(1, 3), sides, sides, st.sampled_from([float, complex]), seeds)
def test_gradient(channels, height, width, dtype, seed):
    grid = channels, height, width
    assert_is(Gradient(grid, dtype), gradient_matrix(grid), np.random.default_rng(seed))


@given(st.integers(2, 4), sides, sides, seeds)
def test_flow_balance(labels, height, width, seed):
    grid, pixels = (labels, height, width), height * width
    dense = np.hstack([-np.tile(np.eye(pixels), (labels, 1)), -gradient_matrix(grid).T, np.eye(labels * pixels)])
    assert_is(FlowBalance(grid), dense, np.random.default_rng(seed))


@given(st.sampled_from([1, 2, 3, 16, 32, 45, 100, 512]), st.booleans(), seeds)
def test_hadamard(size, shuffled, seed):
    rng = np.random.default_rng(seed)
    rows, order = rng.permutation(size)[: 1 + size // 3], rng.permutation(size) if shuffled else None
    powers = [2**bit for bit in range(10, -1, -1) if size & 2**bit]
    whole = scipy.linalg.block_diag(*(scipy.linalg.hadamard(power) / np.sqrt(power) for power in powers))
    assert_is(Hadamard(size, rows, order), whole[rows] @ np.eye(size)[order if shuffled else slice(None)], rng)


@given(sides, sides, seeds)
def test_fourier_and_hartley(height, width, seed):
    rng = np.random.default_rng(seed)
    rows = rng.permutation(height * width)[: 1 + height * width // 2]
    dense = np.kron(scipy.linalg.dft(height, "sqrtn"), scipy.linalg.dft(width, "sqrtn"))[rows]
    assert_is(Fourier((height, width), rows), dense, rng)
    assert_is(Hartley((height, width), rows), dense.real - dense.imag, rng)
    assert_is(Fourier(width), scipy.linalg.dft(width, "sqrtn"), rng)


@given(sides, sides, st.booleans(), seeds)
def test_slack(rows, columns, is_complex, seed):
    rng = np.random.default_rng(seed)
    D = draw(rng, (rows, columns), is_complex)
    assert_is(WithSlack(Dense(D, np.linalg.norm(D, 2) ** 2)), np.hstack([D, -np.eye(rows)]), rng)


@pytest.mark.parametrize("rows", [[0, 0], [8], [-1], [0.5], []])
def test_rows_that_are_not_orthonormal_are_refused(rows):
    with pytest.raises(ParameterError, match="rows must list distinct"):
        Hadamard(8, rows)
