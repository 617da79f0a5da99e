import numpy as np
import pytest
import scipy.sparse

from saddlebench.solvers import Context, Need, Problem, Unsuitable, methods, problems, solve
from saddlebench.solvers.functions import L1, Box, Function, LeastSquares, Linear, Quadratic, Smooth
from saddlebench.solvers.run.stepper import Stepper

SMOOTH = ("stwo", "ls", "logit")
NAMES = ("game", "lp", "assign", "bp", "two", *SMOOTH)
ADMMS = ["ac_admm", "ac_aadmm", "admm", "preconditioned_admm"]


@pytest.mark.parametrize("scale", [1, 100])
@pytest.mark.parametrize("name", NAMES)
def test_defaults_reach_the_tolerance(instance, optimum, name, scale):
    """The next test shows that the other methods have the same iterates."""
    result = solve(instance(name, scale), "ac_aadmm" if name in SMOOTH else "ac_admm", trace=False)
    assert result.status == "converged"
    assert result.error < 1e-6
    if name != "game":
        assert result.objective == pytest.approx(optimum[name], rel=2e-5)


@pytest.mark.parametrize("name", NAMES)
def test_the_four_methods_agree_where_they_apply(instance, eliminated, name):
    problem = instance(name)
    saddle = eliminated(problem) if name.endswith("two") else problem
    runs = [(problem, "ac_aadmm"), (saddle, "ac_apdhg")]
    if name not in SMOOTH:
        runs += [(problem, "ac_admm"), (saddle, "ac_pdhg")]
    first, *others = (solve(*run, max_iter=120, trace=False) for run in runs)
    assert first.epochs > 1
    for other in others:
        assert other.x == pytest.approx(first.x, abs=1e-7)


def test_restarts_do_not_depend_on_the_scale_of_the_constraints(instance):
    plain, scaled = (solve(instance("lp", scale), "ac_pdhg", max_iter=500) for scale in (1, 128))
    assert scaled.x == pytest.approx(plain.x, abs=1e-9)
    assert 128 * scaled.y == pytest.approx(plain.y, abs=1e-9)


def test_printed_mode_meets_its_accuracy_and_then_stalls(instance):
    result = solve(instance("game"), methods.ACPDHG(mode="printed", accuracy=0.02), max_iter=3000)
    assert result.trace["mu"][-1] == pytest.approx(0.02 / (2 * (1 - 1 / 20)))
    assert 1e-4 < result.error < 0.02
    assert result.status == "max_iter"


def test_printed_mode_aims_at_the_stopping_tolerance(instance):
    assert solve(instance("game"), methods.ACPDHG(mode="printed"), tol=0.02).status == "converged"


def test_guess_and_check_goes_on_until_the_error_meets_the_tolerance():
    # The multiplier is 10, so a certified violation of 0.3 leaves the objective far too low.
    problem = Problem(Box(-1, 1, linear=10.0), Linear([0.2]), [[1.0]], x0=[-1])
    method = methods.ACPDHG(mode="guess_and_check", dual_radius=3, tight_bound=True)
    stepper = Stepper(Context(problem, tol=0.3), method, None)
    stepper.advance(100_000, Need.NOTHING)
    assert stepper.method.outcome.status == "converged"
    assert stepper.method.measure().error < 0.3
    assert stepper.method.columns()["mu"] == pytest.approx(0.03 / (4 * 3))


def test_guess_and_check_on_two_blocks(instance, optimum):
    problem = instance("two")
    result = solve(problem, methods.ACADMM(mode="guess_and_check", accuracy=1, violation=0.5, tight_bound=True))
    assert result.status == "max_iter"
    assert "met its accuracy" in result.message
    assert "not below 1e-06" in result.message
    assert result.objective <= optimum["two"] + 1
    assert np.linalg.norm(problem.K.apply(result.x) - problem.B.apply(result.w) + problem.b) <= 0.5


@pytest.mark.parametrize("solver", ADMMS)
@pytest.mark.parametrize("kind", ["identity", "diagonal", "singular diagonal", "wide", "tall", "sparse"])
def test_each_kind_of_B_against_a_linear_system(solver, kind):
    rng = np.random.default_rng(0)
    K, b, c = rng.standard_normal((5, 6)), rng.standard_normal(5), rng.standard_normal(6)
    diagonals = {"identity": np.ones(5), "diagonal": np.array([1, -2, 3, 40, 0.5]), "singular diagonal": np.arange(5)}
    B = np.diag(diagonals[kind]) if kind in diagonals else rng.standard_normal((5, 3 if kind == "tall" else 8))
    given = {**diagonals, "identity": None, "sparse": scipy.sparse.csr_array(B)}.get(kind, B)
    q, centre, tilt = rng.uniform(0.5, 2, (3, B.shape[1]))
    y = np.linalg.solve(K @ K.T + B / q @ B.T, K @ c + b - B @ (centre - tilt / q))
    problem = problems.TwoBlock(Quadratic(centre=c), Quadratic(q, centre, tilt), K, given, b)
    result = solve(problem, solver, tol=1e-8, trace=False)
    assert result.x == pytest.approx(c - K.T @ y, abs=1e-3)
    assert result.w == pytest.approx(centre + (B.T @ y - tilt) / q, abs=1e-3)


class OpaqueL1(Function):
    def value(self, x):
        return np.abs(x).sum()

    def prox(self, v, step):
        return np.sign(v) * np.maximum(np.abs(v) - step, 0)


@pytest.mark.parametrize("G", [L1(), OpaqueL1()])
def test_inner_solver_follows_the_exact_iterates(G):
    base = problems.TwoBlock.instance(6, b_size=3, seed=1)
    method = methods.ACADMM(mode="printed", mu=0.1, inner_tol=1e-10)
    exact = solve(problems.TwoBlock(base.F, L1(), base.K, base.B, base.b), method, max_iter=30)
    inner = solve(problems.TwoBlock(base.F, G, base.K, np.diag(base.B.entries), base.b), method, max_iter=30)
    assert inner.x == pytest.approx(exact.x, abs=1e-7)
    assert inner.matvecs > exact.matvecs


@pytest.mark.parametrize("solver", ["ac_pdhg", "admm", "preconditioned_admm", "malitsky_pock"])
def test_complex_problem(solver):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((10, 20)) + 1j * rng.standard_normal((10, 20))
    result = solve(problems.BasisPursuit(A, A[:, 3] * (1 - 2j)), solver)
    assert result.x == pytest.approx(np.eye(20)[3] * (1 - 2j), abs=1e-4)


@pytest.mark.parametrize("solver", ["ac_pdhg", "admm", "preconditioned_admm", "malitsky_pock"])
def test_single_precision(solver):
    image = np.random.default_rng(0).uniform(0, 255, (6, 6))
    result = solve(problems.ROF(image, dtype="float32"), solver, tol=1e-5)
    assert result.status == "converged"
    assert result.x.dtype == np.float32


class UnknownConstant(LeastSquares):
    lipschitz = Smooth.lipschitz


@pytest.mark.parametrize(
    ("name", "method", "reason"),
    [
        ("ls", "ac_pdhg", "try ac_apdhg"),
        ("stwo", "ac_admm", "try ac_aadmm"),
        ("ls", "malitsky_pock", "smooth term"),
        ("game", methods.ACPDHG(mode="guess_and_check"), "linear constraints"),
        ("bp", methods.ACPDHG(mode="guess_and_check"), "primal_radius"),
    ],
)
def test_unsuitable_combinations_say_why(instance, name, method, reason):
    with pytest.raises(Unsuitable, match=reason):
        solve(instance(name), method)


def test_only_preconditioned_admm_needs_a_lipschitz_constant():
    problem = Problem(Box(), Linear([1.0]), [[1.0, 1.0]], UnknownConstant(np.eye(2), [3.0, 0.0]))
    for solver in ("ac_apdhg", "ac_aadmm", "admm"):
        assert solve(problem, solver).x == pytest.approx([2, -1], abs=1e-4)
    with pytest.raises(Unsuitable, match="Lipschitz"):
        solve(problem, "preconditioned_admm")
