"""Properties that methods of several families share, away from the instances of `test_reference_counts.py`."""

import numpy as np
import pytest

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need
from saddlebench.solvers.functions import L1, Box, LeastSquares, Linear, Quadratic, Smooth, Zero
from saddlebench.solvers.methods import PD3O, PDDY, PDHG, AdaPDM, Anderson, GoldenRatio, RestartedPDHG, VuCondat
from saddlebench.solvers.policies import PDLP, Balance, Classic, Constant, PrimalWeight
from saddlebench.solvers.problems import LP, ROF
from saddlebench.solvers.run.stepper import Stepper

rng = np.random.default_rng(0)
A, P, d = rng.standard_normal((4, 6)), rng.standard_normal((9, 6)), rng.standard_normal(9)
WITH_SMOOTH = [
    VuCondat(relaxation=1.9),
    PD3O(),
    PD3O(relaxation=1.9),
    PDDY(),
    PDDY(relaxation=1.9),
    Anderson(),
    AdaPDM(),
    AdaPDM(learn_norm=True),
]
EVERY = [*WITH_SMOOTH, PDHG(relaxation=1.5), GoldenRatio(), GoldenRatio(line_search=True)]


def quadratic(h=None):
    return Problem(Quadratic(0.2, linear=1.0), Quadratic(0.5, linear=-1.0), A, h, x0=np.ones(6))


@pytest.mark.parametrize("method", EVERY, ids=repr)
def test_residuals_are_gradients_of_the_lagrangian(method):
    problem = quadratic(LeastSquares(P, d) if method.takes_smooth else None)
    stepper = Stepper(Context(problem), method, Balance() if method.takes_policy else None)
    for _ in range(6):
        stepper.advance(1, Need.ALL)
        (x, y, _, _), move = stepper.method.point(), stepper.move(Need.ALL)
        gradient = P.T @ (P @ x - d) if method.takes_smooth else 0
        assert move.primal_residual == pytest.approx(np.abs(0.2 * x + 1 + gradient + A.T @ y).sum(), rel=1e-9)
        assert move.dual_residual == pytest.approx(np.abs(0.5 * y - 1 - A @ x).sum(), rel=1e-9)


@pytest.mark.parametrize("weight", [1, 30])
@pytest.mark.parametrize("method", WITH_SMOOTH, ids=repr)
def test_the_steps_allow_for_a_smooth_term_of_any_weight(method, weight):
    Q, e = weight * P, weight * d
    x = np.linalg.solve(0.2 * np.eye(6) + Q.T @ Q + 2 * A.T @ A, Q.T @ e - 1 - 2 * A.T @ np.ones(4))
    result = solve(quadratic(LeastSquares(Q, e)), method, tol=1e-8, rescale=True)
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, x, atol=1e-6)


@pytest.mark.parametrize("method", [PD3O(), PDDY(), PD3O(relaxation=1.4), VuCondat(relaxation=1.4)], ids=repr)
def test_moves_never_lengthen_at_the_longest_steps(method):
    stepper, energies = Stepper(Context(quadratic(LeastSquares(P, d))), method, Classic(ratio=1e6)), []
    for _ in range(40):
        stepper.advance(1, Need.NORMS)
        energies.append(stepper.method.energy(stepper.steps, stepper.move(Need.NORMS)))
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize("relaxation", [1, 1.7])
def test_without_a_smooth_term_pd3o_is_pdhg_and_pddy_is_vu_condat(lasso, relaxation):
    for first, second in ((PD3O, PDHG), (PDDY, VuCondat)):
        ours, theirs = (
            solve(lasso, each(relaxation=relaxation), Constant(0.4, 0.4), tol=0, max_iter=50)
            for each in (first, second)
        )
        np.testing.assert_allclose(ours.x, theirs.x, atol=1e-12)
        assert ours.matvecs == theirs.matvecs == 100


@pytest.mark.parametrize("method", EVERY, ids=repr)
def test_complex_data(method):
    matrix, b = A + 1j * A[::-1], d[:4] * (1 - 2j)
    result = solve(Problem(Quadratic(), Linear(b), matrix), method, tol=1e-9)
    np.testing.assert_allclose(result.x, np.linalg.pinv(matrix) @ b, atol=1e-6)


@pytest.mark.parametrize(
    ("method", "policy"),
    [(GoldenRatio(line_search=True), None), (AdaPDM(learn_norm=True), None), (Anderson(), None), (PDHG(), PDLP())],
    ids=repr,
)
def test_a_frozen_dual_point_overflows_no_step(method, policy):
    problem = Problem(Quadratic(centre=np.arange(6.0)), Box(0.0, 0.0), A)
    result = solve(problem, method, policy, tol=0, max_iter=8000, trace=False)
    assert result.status == "max_iter"
    np.testing.assert_allclose(result.x, np.arange(6.0), atol=1e-9)


def test_anderson_does_not_leap_while_the_iterates_drift():
    """For thousands of iterations x rests on its bound and y moves evenly, so the residual's changes are rounding."""
    problem = Problem(Box(0, 2, linear=[1e3, 2e3]), Linear([0.7]), np.array([[1.1, 0.3]]))
    result = solve(problem, "anderson")
    assert result.status == "converged"
    np.testing.assert_allclose(result.x, [0.7 / 1.1, 0], atol=1e-5)


def test_adapdm_needs_no_lipschitz_constant():
    class Quartic(Smooth):
        def value(self, x):
            return float(np.sum((x - 3) ** 4)) / 4

        def gradient(self, x):
            return (x - 3) ** 3

    result = solve(Problem(Zero(), L1().conjugate(), np.eye(2), Quartic()), "adapdm", tol=1e-9)
    np.testing.assert_allclose(result.x, 2, atol=1e-6)


@pytest.mark.parametrize("method", [PD3O(), PDDY(), VuCondat(relaxation=1.5), Anderson()], ids=repr)
def test_what_only_the_trace_needs_is_not_counted(fused, method):
    traced, plain = (solve(fused, method, tol=0, max_iter=30, trace=each) for each in (True, False))
    assert traced.matvecs == plain.matvecs <= 4 * 30 + 2


def test_what_a_policy_needs_is_counted(fused):
    assert solve(fused, "pd3o", "balance", tol=0, max_iter=30).matvecs == 5 * 30 + 2


@pytest.mark.parametrize("problem", [ROF.instance(n=8), LP.instance(n=16)], ids=["rof", "lp"])
def test_a_relaxed_run_is_not_given_to_a_kernel_that_ignores_it(problem):
    fast, plain = (solve(problem, PDHG(relaxation=1.5), tol=0, max_iter=20, kernel=use) for use in (True, False))
    np.testing.assert_allclose(fast.x, plain.x, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("policy", ["enlarged", "accelerated", "spectral"])
def test_policies_whose_theory_excludes_relaxation_refuse_it(policy):
    with pytest.raises(Unsuitable, match="relax"):
        solve(quadratic(), PDHG(relaxation=1.5), policy)


def test_a_restarted_run_cannot_be_relaxed():
    with pytest.raises(TypeError, match="relaxation"):
        RestartedPDHG(relaxation=1.5)


def test_the_primal_weight_does_not_depend_on_how_the_run_is_cut(lasso):
    whole, cut = (solve(lasso, "pdhg", PrimalWeight(0.01), tol=0, max_iter=200, trace_every=each) for each in (None, 7))
    np.testing.assert_array_equal(whole.x, cut.x)
    assert whole.weight_updates == cut.weight_updates > 1
