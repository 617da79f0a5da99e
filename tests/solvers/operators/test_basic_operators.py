import numpy as np
import pylops
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

from saddlebench.solvers.operators import Identity, Stacked, as_operator
from saddlebench.solvers.operators.margins import Margins
from saddlebench.solvers.operators.spectrum import estimate_squared_frobenius, estimate_squared_norm


def draw(rng, shape, is_complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if is_complex else 0)


@given(st.integers(1, 9), st.integers(1, 9), st.booleans(), st.integers(0, 99))
def test_products_match_the_matrix(rows, columns, is_complex, seed):
    rng = np.random.default_rng(seed)
    M = draw(rng, (rows, columns), is_complex) * (rng.random((rows, columns)) < 0.6)
    sums = np.vstack([np.repeat(np.eye(rows), rows, axis=1), np.tile(np.eye(rows), rows)])
    cases = [
        (as_operator(M), M),
        (as_operator(scipy.sparse.coo_matrix(M)), M),
        (as_operator(aslinearoperator(M)), M),
        (as_operator(pylops.MatrixMult(M, dtype=M.dtype)), M),
        (Stacked(M, Identity(columns, -2.0)), np.vstack([M, -2 * np.eye(columns)])),
        (Margins(rows), sums),
    ]
    for A, dense in cases:
        x, y = (draw(rng, size, A.dtype.kind == "c") for size in A.shape[::-1])
        np.testing.assert_allclose(A.apply(x), dense @ x, atol=1e-12)
        np.testing.assert_allclose(A.apply(x, np.full_like(y, 7)), dense @ x, atol=1e-12)
        assert np.vdot(y, A.apply(x)) == pytest.approx(np.vdot(A.adjoint(y), x))
        np.testing.assert_allclose(A.adjoint(y, np.full_like(x, 7)), dense.conj().T @ y, atol=1e-12)
        if A.matrix() is not None:
            np.testing.assert_allclose(scipy.sparse.csr_array(A.matrix()).toarray(), dense)
            assert A.squared_frobenius() == pytest.approx(np.linalg.norm(dense) ** 2)
        if A.squared_norm is not None:
            assert A.squared_norm >= np.linalg.norm(dense, 2) ** 2 * (1 - 1e-12)


@given(st.integers(1, 120), st.integers(1, 120), st.booleans(), st.sampled_from([1e-12, 1, 1e9]), st.integers(0, 99))
def test_norm_estimate_errs_upwards(rows, columns, is_complex, scale, seed):
    M = scale * draw(np.random.default_rng(seed), (rows, columns), is_complex)
    rho = np.linalg.norm(M, 2) ** 2
    assert rho * (1 - 1e-14) <= estimate_squared_norm(as_operator(M)) <= rho * 1.0021


@pytest.mark.parametrize("n", [30, 500, 20_000])
def test_norm_estimate_errs_upwards_on_a_crowded_spectrum(n):
    differences = scipy.sparse.diags_array([-np.ones(n), np.ones(n)], offsets=[0, 1], shape=(n - 1, n))
    rho = 4 * np.cos(np.pi / (2 * n)) ** 2
    assert rho <= estimate_squared_norm(as_operator(differences)) <= rho * 1.0021


@pytest.mark.parametrize(("M", "rho"), [(np.zeros((40, 50)), 0), (np.eye(50), 1), (np.ones((40, 50)), 2000)])
def test_norm_estimate_on_degenerate_matrices(M, rho):
    assert rho <= estimate_squared_norm(as_operator(M)) <= rho * 1.0021


def test_frobenius_estimate():
    M = np.random.default_rng(0).standard_normal((100, 200))
    assert estimate_squared_frobenius(as_operator(aslinearoperator(M))) == pytest.approx((M**2).sum(), rel=0.1)
