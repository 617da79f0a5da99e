from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse.linalg

from saddlebench.solvers import Answer, Outside, Problem, problems, solve
from saddlebench.solvers import functions as fn
from saddlebench.solvers import model as m
from saddlebench.solvers.accuracy.certificates.rays import Rays
from saddlebench.solvers.run import certifying

INF = np.inf
CLAIMS = "infeasible", "unbounded"


def run(problem, solver=None, **settings):
    return solve(problem, solver, **{"kernel": False, "trace": False, "max_iter": 3000} | settings)


def clarabel(objective, constraints):
    """Clarabel also calls a problem unbounded that is infeasible as well, so the constraints go first."""
    for cost, failure in ((0 * objective, "infeasible"), (objective, "unbounded")):
        problem = cp.Problem(cp.Minimize(cost), constraints)
        problem.solve(cp.CLARABEL)
        if problem.status.startswith(failure):
            return failure
    return "converged"


def disguise(rng, size, is_disguised):
    """A unit for each coordinate, and an origin."""
    if not is_disguised:
        return np.ones(size), np.zeros(size)
    return 10 ** rng.uniform(-4, 4, size), 1e3 * rng.standard_normal(size)


def quadratic_program(rng, is_disguised):
    rows, n = rng.integers(2, 9), rng.integers(3, 8)
    L, A, c = rng.standard_normal((rng.integers(1, n), n)), rng.standard_normal((rows, n)), rng.standard_normal(n)
    L = L if rng.random() < 0.5 else np.diag(rng.random(n) < 0.5) * 1.0
    upper, is_equation, is_signed = rng.standard_normal(rows), rng.random(rows) < 0.3, rng.random(n) < 0.5
    x = cp.Variable(n)
    limits = [A @ x <= upper, cp.multiply(is_equation, A @ x - upper) == 0, cp.multiply(is_signed, x) >= 0]
    status = clarabel(cp.sum_squares(L @ x) / 2 + c @ x, limits)
    (units, origin), (weights, _) = disguise(rng, n, is_disguised), disguise(rng, rows, is_disguised)
    upper, c, L = weights * (upper + A @ origin), (c - L.T @ (L @ origin)) * units, L * units
    bounds = np.where(is_equation, upper, -INF), upper, np.where(is_signed, origin / units, -INF)
    return problems.QP(L.T @ L, c, weights[:, None] * A * units, *bounds), status


def model_with_norms(rng, is_disguised):
    n = rng.integers(3, 7)
    (B, b), (C, d), (G, h) = ((rng.standard_normal((k, n)), rng.standard_normal(k)) for k in rng.integers(1, n + 1, 3))
    c, radius = rng.standard_normal(n), rng.uniform(0.1, 1)
    norms = [(m.norm2, cp.norm2), (m.norm1, cp.norm1), (m.norm_inf, cp.norm_inf)]
    losses = [*norms, (m.sum_squares, cp.sum_squares), (m.logistic, lambda v: cp.sum(cp.logistic(-v)))]
    loss, ball = losses[rng.integers(len(losses))], norms[rng.integers(len(norms))]
    if rng.random() < 0.5:  # the last row then opposes the ball and the other rows, by more or by less than they allow
        w = rng.standard_normal(d.size)
        G, h = np.vstack([G, -w @ C - G.sum(axis=0)]), np.append(h, -w @ d - h.sum() - rng.uniform(0, 3))

    def stated(x, side):
        return c @ x + loss[side](B @ x - b), [ball[side](C @ x - d) <= radius, G @ x <= h]

    units, origin = disguise(rng, n, is_disguised)
    objective, constraints = stated(units * m.Variable(n) - origin, 0)
    return m.minimise(objective, constraints), clarabel(*stated(cp.Variable(n), 1))


CONES = [
    (("zero", 1), 1, lambda s: s == 0),
    (("nonnegative", 2), 2, lambda s: s >= 0),
    (("second_order", 3), 3, lambda s: cp.SOC(s[0], s[1:])),
    (("semidefinite", 2), 3, lambda s: cp.bmat([[s[0], s[1] / 2**0.5], [s[1] / 2**0.5, s[2]]]) >> 0),
]


def cone_program(rng, is_disguised):
    cones, sizes, makers = zip(*(CONES[each] for each in rng.integers(len(CONES), size=4)), strict=True)
    rows, ends = sum(sizes), np.cumsum(sizes)
    n = rng.integers(rows // 3, rows * 2 // 3 + 1)
    A, b, c, x = rng.standard_normal((rows, n)), rng.standard_normal(rows), rng.standard_normal(n), cp.Variable(n)
    limits = [make((b - A @ x)[end - size : end]) for make, size, end in zip(makers, sizes, ends, strict=True)]
    (units, origin), weights = disguise(rng, n, is_disguised), disguise(rng, 4, is_disguised)[0].repeat(sizes)
    problem = problems.Conic(c * units, weights[:, None] * A * units, weights * (b + A @ origin), cones)
    return problem, clarabel(c @ x, limits)


FAMILIES = [quadratic_program, model_with_norms, cone_program]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("solver", "is_disguised"), [("auto", True), ("factorised", False), ("vu_condat", False)])
def test_seeded_problems_get_the_status_that_clarabel_gives(family, solver, is_disguised):
    seen = set()
    for seed in range(8):
        problem, status = family(np.random.default_rng(seed), is_disguised)
        result = run(problem, solver, max_iter=260 if status == "converged" else 3000)
        assert result.status == status or (status == "converged" and result.status not in CLAIMS), seed
        if status in CLAIMS:
            assert result.certificate.shape == (result.y if status == "infeasible" else result.x).shape
        seen.add(status)
    assert len(seen) == 3


@pytest.mark.parametrize("solver", ["auto", "pdhg", "halpern", "golden_ratio"])
def test_two_small_models(solver):
    x = m.Variable(2)
    result = run(m.minimise(m.sum_squares(x), x.sum() >= 3, x <= 1), solver)
    assert (result.status, result.certificate) == ("infeasible", -1)
    result = run(m.minimise(m.sum_squares(x[0]) - x[1], x[1] >= x[0]), solver)
    assert (result.status, list(result.certificate)) == ("unbounded", [0, 1])
    assert result.x[1] >= result.x[0]
    assert result.objective == result.x[0] ** 2 - result.x[1]


def test_the_certificate_is_in_the_users_units():
    A, b = np.array([[1e-3, 2e2], [3e1, 6e6], [1.0, 0]]), np.array([1.0, 2e4, 5.0])
    w = run(Problem(fn.L1(), fn.Linear(b), A)).certificate
    np.testing.assert_allclose(w, [-1, 1 / 3e4, 0], rtol=1e-10, atol=1e-16)
    d = run(Problem(fn.Box(lower=[1e6, 0], linear=[-1, 1]), fn.Linear([5.0]), [[1e-3, -2e2]])).certificate
    np.testing.assert_allclose(d, [1, 5e-6], rtol=1e-10)


def test_an_operator_that_is_known_only_by_its_products():
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((300, 150)), rng.standard_normal(300)
    result = run(Problem(fn.L1(), fn.Linear(b), scipy.sparse.linalg.aslinearoperator(A)), "pdhg")
    assert result.status == "infeasible"
    assert np.abs(A.T @ result.certificate).max() < 1e-11 < -b @ result.certificate


@pytest.mark.parametrize("cone", [("exponential", 3), ("power", 0.3)], ids=lambda cone: cone[0])
def test_cones_that_are_not_their_own_duals(cone):
    """The exponential cone holds (x, 1, 0.5) only for x <= -0.69, and the power cone for x >= 0.099."""
    A, b, sign = [[-1], [0], [0]], [0, 1, 0.5], 1 if cone[0] == "power" else -1
    assert run(problems.Conic([-sign], A, b, [cone]), "pdhg").status == "unbounded"
    assert run(problems.Conic([0], [*A, [sign]], [*b, -1], [cone, ("nonnegative", 1)]), "pdhg").status == "infeasible"


def test_complex_equations():
    A, b = np.array([[1, 1j], [1j, -1]]), np.array([1, 2j])
    w = run(problems.BasisPursuit(A, b)).certificate
    assert np.abs(A.conj().T @ w).max() < 1e-12 < -np.vdot(b, w).real


@pytest.mark.parametrize(("slope", "status"), [(0.9, "converged"), (1.1, "unbounded")])
def test_a_smooth_term_counts_with_its_slope_at_infinity(slope, status):
    problem = Problem(fn.Linear([slope]), fn.BoxSupport(upper=5.0), [[1.0]], fn.Logistic([[1.0]], [1]))
    assert run(problem).status == status


class Hidden(fn.Function):
    """The indicator of [0, 1], which tells nothing but its prox."""

    def value(self, x):
        return 0.0

    def prox(self, v, step):
        return np.clip(v, 0, 1)


def test_a_part_that_does_not_tell_its_domain_gets_no_claim():
    f = fn.Blocks((Hidden(), 1), (fn.Linear(-1.0), 1))
    result = run(Problem(f, fn.BoxSupport(lower=2.0), [[1.0, 0.0]]), "pdhg", max_iter=300)
    assert result.status == "max_iter"
    assert "open whether any point is feasible" in result.message
    assert "certificate" not in result.extras


def lookalikes():
    """Problems with a solution that is huge, or that exists only just."""
    x, k = m.Variable(2), np.arange(6.0)
    stamps = np.vander(1.7e9 + k, 2)
    return {
        "time stamps": m.minimise(m.norm1(x), stamps @ x == k),
        "time stamps, dual": m.minimise(m.sum_squares(stamps @ x) - x[0]),
        "slight curvature": m.minimise(1e-20 * m.sum_squares(x) - x[0], x[0] >= x[1]),
        "far ball": m.minimise(m.sum_squares(x), m.norm2(x - 1e12) <= 1, x[0] - x[1] >= 1),
        "huge ball": m.minimise(-x.sum(), m.norm2(x) <= 1e14),
        "touching balls": m.minimise(x[1], m.norm2(x - [0.1, 0]) <= 0.1, m.norm2(x - [-0.3, 0]) <= 0.3),
        "balanced slopes": m.minimise(m.norm2(x) - 0.6 * x[0] - 0.8 * x[1] + m.norm1(x[0] - x[1] * 0.75 - 1)),
        "far hyperbola": problems.Conic([1], [[-1], [-1], [0]], [1e-8, -1e-8, 2], [("second_order", 3)]),
        "rounded rows": Problem(fn.L1(), fn.Linear(np.float32([0.1, 0.3])), np.float32([[0.1, 0.7], [0.3, 2.1]])),
    }


@pytest.mark.parametrize("name", lookalikes())
@pytest.mark.parametrize("solver", ["auto", "pdhg"])
def test_problems_that_only_look_unsolvable_get_no_claim(name, solver):
    result = run(lookalikes()[name], solver, tol=0, max_iter=400)
    assert result.status not in CLAIMS
    assert not {"primal_ray", "dual_ray", "certificate"} & set(result.extras)


@pytest.mark.parametrize("origin", [0, 1e6])
def test_a_ray_does_not_make_a_nearly_feasible_problem_unbounded(origin):
    x = m.Variable(3)
    model = m.minimise(m.sum_squares(x[0] - origin) - 1e6 * x[2], x[0] + x[1] >= origin + 1e-3, x[0] + x[1] <= origin)
    assert run(model, max_iter=500).status in ("infeasible", "max_iter")


def test_the_search_changes_neither_the_iterates_nor_the_work(monkeypatch):
    problem, looks, near = problems.LP([1, 1], [[1, -1], [1, -1.001]], [1, 0], [1, 0]), [], Rays.near
    monkeypatch.setattr(Rays, "near", lambda *arguments: looks.append(1) or near(*arguments))
    searched = run(problem, "pdhg", tol=0, max_iter=900)
    assert 0 < len(looks) <= 12
    monkeypatch.setattr(certifying, "_FIRST_LOOK", INF)
    plain = run(problem, "pdhg", tol=0, max_iter=900)
    assert (list(searched.x), searched.matvecs) == (list(plain.x), plain.matvecs)


def test_a_run_resumes_in_the_search_for_a_feasible_point(checkpoint, monkeypatch):
    monkeypatch.setattr(certifying, "_ITERATIONS", 2)
    rng = np.random.default_rng(1)
    A = np.hstack([rng.standard_normal((15, 20)), np.zeros((15, 1))])
    b = A @ (rng.random(21) * (rng.random(21) < 0.5))
    problem = problems.LP(-np.eye(21)[-1], A, b, b)
    whole = run(problem, "pdhg")
    cut = run(problem, "pdhg", max_iter=whole.iterations - 1, checkpoint=checkpoint)
    assert (cut.status, "primal_ray" in cut.extras) == ("max_iter", True)
    resumed = run(problem, "pdhg", checkpoint=checkpoint)
    assert (resumed.status, resumed.iterations, resumed.matvecs) == ("unbounded", whole.iterations, whole.matvecs)
    assert (resumed.x == whole.x).all()


@dataclass
class Library(Outside):
    answer: Any = None

    def solve(self, problem, stop):
        return self.answer


CONTRADICTORY = problems.LP([1, 1], [[1, 1], [100, 100]], [3, None], [None, 200])
OPEN = problems.LP([-1, 0], [[1, -100]], 1, 1)
BOTH = problems.LP([-1, 0, 0], [[0, 1, 1], [0, 1, 1]], [3, None], [None, 2])


@pytest.mark.parametrize(
    ("problem", "claim", "ray", "status"),
    [
        (CONTRADICTORY, "infeasible", [-1, 0.0099999], "infeasible"),
        (CONTRADICTORY, "infeasible", [1, -0.01], "inaccurate"),
        (CONTRADICTORY, "infeasible", [np.nan, 1], "inaccurate"),
        (problems.LP([1], [[1e-14]], 1), "infeasible", [-1], "inaccurate"),
        (OPEN, "unbounded", [1, 0.0100001], "unbounded"),
        (OPEN, "unbounded", [-1, -0.01], "inaccurate"),
        (BOTH, "unbounded", [1, 0, 0], "infeasible"),
    ],
)
def test_the_ray_of_another_library_is_checked(problem, claim, ray, status):
    result = run(problem, Library(Answer(status=claim, ray=ray)))
    assert (result.status, "certificate" in result.extras) == (status, status in CLAIMS)
    assert result.message.startswith(f"Library says that the problem is {claim}")


def test_a_ray_of_the_wrong_shape_is_refused():
    with pytest.raises(ValueError, match=r"the ray that Library returned must have the shape \(2,\)"):
        run(OPEN, Library(Answer(status="unbounded", ray=[1, 2, 3])))


@pytest.mark.parametrize("library", ["osqp", "scs", "clarabel"])
def test_the_contenders_hand_over_their_rays(library):
    w = run(CONTRADICTORY, library).certificate
    assert w[0] + 100 * w[1] > -1e-12 > 3 * w[0] + 200 * w[1]
    np.testing.assert_allclose(run(OPEN, library).certificate, [1, 0.01], rtol=1e-12)
