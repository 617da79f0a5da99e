"""Small inverse problems whose optima are CVXPY's, each by `solve(model)` alone, and again in other units."""

import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import model as m
from saddlebench.solvers import solve


def deblur(x, d, s):
    return m.minimise(m.sum_squares(m.convolve(x, d["psf"]) - s * d["b"]) / 2 + s * d["lam"] * m.tv(x)), s * s


def tgv(x, d, s):
    w = m.Variable((2, *x.shape))
    prior = d["lam"] * m.group_norm(m.grad(x) - w) + d["lam2"] * m.group_norm(m.symmetric_grad(w))
    return m.minimise(m.sum_squares(x - s * d["b"]) / 2 + s * prior), s * s


def huber(x, d, s):
    prior = d["lam"] / (2 * d["gamma"]) * m.huber(m.grad(x), s * d["gamma"], grouped=True)
    return m.minimise(m.sum_squares(x - s * d["b"]) / 2 + prior), s * s


def kl(x, d, s):
    return m.minimise(m.kl_div(s * d["b"], m.convolve(x, d["psf"]) + s * d["bg"]) + d["lam"] * m.tv(x), x >= 0), s


def tv3d(x, d, s):
    return m.minimise(m.sum_squares(x - s * d["b"]) / 2 + s * d["lam"] * m.tv(x)), s * s


def ct(x, d, s):
    A = s * scipy.sparse.csr_array((d["A_data"], d["A_indices"], d["A_indptr"]), shape=d["A_shape"]).astype(float)
    return m.minimise(m.sum_squares(m.apply(A, x) - s * d["b"].ravel()) / 2 + s * s * d["lam"] * m.tv(x), x >= 0), s * s


@pytest.mark.parametrize("unit", [1.0, 1e-5])
@pytest.mark.parametrize("build", [deblur, tgv, huber, kl, tv3d, ct])
def test_the_optimum_is_found_without_tuning(build, unit, data_dir):
    data = dict(np.load(data_dir / "models" / f"{build.__name__}.npz"))
    x = m.Variable(data["truth"].shape)
    model, factor = build(x, data, unit)
    result = solve(model, trace=False)
    assert result.status == "converged"
    assert result.objective / factor == pytest.approx(data["objective"], rel=3e-6)
    assert result[x].shape == data["truth"].shape
