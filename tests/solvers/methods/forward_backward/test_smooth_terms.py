"""`vu_condat`, `tri_pd` and `restarted_pdhg`, and what other methods with a smooth term share with them."""

import numpy as np
import pytest

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.core.context import Context
from saddlebench.solvers.core.records import Need, Steps
from saddlebench.solvers.functions import LeastSquares, Quadratic, Smooth, Zero
from saddlebench.solvers.methods import RestartedPDHG, TriPD, VuCondat
from saddlebench.solvers.policies import Balance, Classic, Constant
from saddlebench.solvers.problems import SVM, ConstrainedLeastSquares, ToyQuadratic
from saddlebench.solvers.run.stepper import Stepper

METHODS = [VuCondat(), TriPD()]
rng = np.random.default_rng(0)
A, P, d = rng.standard_normal((4, 6)), rng.standard_normal((9, 6)), rng.standard_normal(9)
SMOOTH = Problem(Quadratic(0.2, linear=1.0), Quadratic(0.5, linear=-1.0), A, LeastSquares(P, d), x0=np.ones(6))


@pytest.mark.parametrize("method", METHODS)
def test_residuals_are_gradients_of_the_lagrangian(method):
    stepper = Stepper(Context(SMOOTH), method, Balance())
    for _ in range(10):
        stepper.advance(1, Need.ALL)
        (x, y, _, _), move = stepper.method.point(), stepper.move(Need.ALL)
        assert move.primal_residual == pytest.approx(np.abs(0.2 * x + 1 + P.T @ (P @ x - d) + A.T @ y).sum(), rel=1e-11)
        assert move.dual_residual == pytest.approx(np.abs(0.5 * y - 1 - A @ x).sum(), rel=1e-11)


@pytest.mark.parametrize("method", METHODS)
def test_moves_are_reported_truly_and_never_lengthen(method):
    stepper = Stepper(Context(ToyQuadratic()), method, Classic(ratio=3))
    state, matrix, energies = stepper.method, stepper.context.problem.A.matrix(), []
    for _ in range(40):
        x, y = state.x.copy(), state.y.copy()
        stepper.advance(1, Need.ALL)
        dx, dy, move = state.x - x, state.y - y, stepper.move(Need.ALL)
        expected = dx @ dx, dy @ dy, dy @ matrix @ dx, np.sum((matrix @ dx) ** 2), np.abs(dx).max()
        assert (move.dx2, move.dy2, move.dy_Adx, move.Adx2, move.dx_max) == pytest.approx(expected)
        energies.append(state.energy(stepper.steps, move))
    assert (np.diff(energies) < 0).all()


def test_the_first_moves_on_the_toy_have_the_reference_lengths():
    stepper = Stepper(Context(ToyQuadratic()), VuCondat(), Classic(ratio=0.099**-2))
    for length in (2.159841, 1.819493, 1.615267):
        stepper.advance(1, Need.NORMS)
        assert stepper.method.energy(stepper.steps, stepper.move(Need.NORMS)) ** 0.5 == pytest.approx(length, abs=1e-6)


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "restarted_pdhg", "pure_cd"])
@pytest.mark.parametrize(
    "policy", ["classic", "balance", "monitor", "balance_monitor", "gap_phases", "strongly_convex"]
)
def test_a_smooth_term_is_solved_under_every_policy(solver, policy):
    x = np.linalg.solve(0.2 * np.eye(6) + P.T @ P + 2 * A.T @ A, P.T @ d - 1 - 2 * A.T @ np.ones(4))
    np.testing.assert_allclose(solve(SMOOTH, solver, policy, tol=1e-9).x, x, atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("ratio", [1e-6, 1, 1e6])
def test_traded_steps_stay_within_the_bound_of_a_smooth_term(method, ratio):
    toy = ToyQuadratic().A
    problem = Problem(Zero(), Quadratic(10.0), toy, LeastSquares(10**0.5 * np.eye(20), np.zeros(20)), x0=np.ones(20))
    result = solve(problem, method, Balance(ratio))
    tau, curvature = result.trace["tau"], result.trace["sigma"] * toy.squared_norm
    assert result.status == "converged"
    assert (tau * (curvature + 5 if method.name == "vu_condat" else np.maximum(curvature, 10)) < 0.9901).all()


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "fista"])
def test_an_unknown_lipschitz_constant_is_refused_unless_the_steps_are_given(solver):
    class Square(Smooth):
        def value(self, x):
            return x @ x / 2

        def gradient(self, x):
            return x

    problem = Problem(Zero(), Quadratic(1.0, linear=2.0), [[1.0]], Square())
    with pytest.raises(Unsuitable, match="Lipschitz constant"):
        solve(problem, solver)
    if solver != "fista":
        assert solve(problem, solver, Constant(0.5, 0.5), tol=1e-9).x == pytest.approx([1])


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "pure_cd"])
def test_constrained_least_squares_reaches_its_closed_form(solver):
    system = np.block([[P.T @ P, A.T], [A, np.zeros((4, 4))]])
    x = np.linalg.solve(system, np.concatenate([P.T @ d, np.ones(4)]))[:6]
    np.testing.assert_allclose(solve(ConstrainedLeastSquares(P, d, A, np.ones(4)), solver, tol=1e-9).x, x, atol=1e-7)


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd"])
def test_an_iteration_costs_two_products_even_when_monitored(solver):
    assert solve(ToyQuadratic(), solver, "balance_monitor", tol=0, max_iter=50).matvecs == 2 + 2 * 50


def test_backtrack_is_refused_where_it_could_not_see_instability():
    with pytest.raises(Unsuitable, match="cross term"):
        solve(ToyQuadratic(), "tri_pd", "backtrack")


def test_restarts_speed_up_a_linear_program():
    problem = SVM.instance(n=20)
    restarted = solve(problem, "restarted_pdhg", tol=1e-9)
    assert restarted.status == "converged"
    assert solve(problem, "vu_condat", tol=1e-9, max_iter=2 * restarted.iterations).status == "max_iter"


def test_a_restart_moves_to_the_average_and_is_announced():
    problem, steps = Problem(Zero(), Zero(), [[1.0]], x0=[1.0]), Constant(0.1, 0.1)
    plain = Stepper(Context(problem), VuCondat(), steps)
    iterates = [plain.method.x.copy() for _ in range(63) if plain.advance(1, Need.NOTHING)]
    restarted = Stepper(Context(problem), RestartedPDHG(every=63), steps)  # one turn of the spiral
    restarted.advance(63, Need.ALL)
    assert restarted.method.x == pytest.approx(np.mean(iterates))
    assert restarted.move(Need.ALL).restarted
    assert restarted.move(Need.ALL).dx2 == plain.move(Need.ALL).dx2
    restarted.method.advance(Steps(0.1, 0.1), 1, Need.ALL)
    assert not restarted.move(Need.ALL).restarted


@pytest.mark.parametrize(("shift", "margin"), [(1, 1e-8), (0, 2e-3)], ids=["separated", "clustered"])
def test_the_norm_behind_the_steps_is_sharp_and_never_too_low(shift, margin):
    matrix = shift + np.random.default_rng(0).standard_normal((150, 120))
    trace = solve(Problem(Zero(), Zero(), matrix), "vu_condat", Classic(safety=1), max_iter=0).trace
    assert 1 - margin <= trace["tau"][0] * trace["sigma"][0] * np.linalg.norm(matrix, 2) ** 2 <= 1
