import csv

import numpy as np
import pytest
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from saddlebench.solvers import solve
from saddlebench.solvers.methods import Halpern
from saddlebench.solvers.problems import LP
from saddlebench.storage.readers import read

INF = np.inf


def support(v, lower, upper, noise):
    """The largest <v, z> over the box, with entries of v within the noise taken as zero."""
    up, down = v > noise, v < -noise
    return v[up] @ upper[up] + v[down] @ lower[down]


def assert_proved(result, c, A, row_lower, row_upper, lower, upper, **_):
    if result.status == "infeasible":
        w = result.dual_ray
        assert support(w, row_lower, row_upper, 0) + support(-A.T @ w, lower, upper, 2e-8 * (abs(A.T) @ abs(w))) < 0
        return
    d, Ax = result.primal_ray, A @ result.x
    assert c @ d < 0
    assert np.isinf(upper[d > 0]).all() and np.isinf(lower[d < 0]).all()
    noise = 2e-8 * (abs(A) @ abs(d))
    assert np.isinf(row_upper[A @ d > noise]).all() and np.isinf(row_lower[A @ d < -noise]).all()
    b = np.concatenate([row_lower, row_upper])
    assert np.linalg.norm(Ax - np.clip(Ax, row_lower, row_upper)) <= 1e-8 * (1 + np.linalg.norm(b[np.isfinite(b)]))


def random_program(rng):
    """Small whole numbers make degenerate and borderline programs common."""
    rows, columns = rng.integers(1, 7, 2)

    def bounds(size):
        lower = rng.integers(-3, 3, size).astype(float)
        upper = lower + rng.integers(0, 4, size)
        return np.where(rng.random(size) < 0.45, -INF, lower), np.where(rng.random(size) < 0.55, INF, upper)

    A = rng.integers(-3, 4, (rows, columns)) * (rng.random((rows, columns)) < 0.7)
    A[np.arange(rows), rng.integers(columns, size=rows)] = 1
    parts = (rng.integers(-2, 3, columns), A, *bounds(rows), *bounds(columns))
    return dict(zip(("c", "A", "row_lower", "row_upper", "lower", "upper"), parts, strict=True))


def truth(c, A, row_lower, row_upper, lower, upper):
    limits = {"constraints": LinearConstraint(A, row_lower, row_upper), "bounds": Bounds(lower, upper)}
    if not milp(0 * c, **limits).success:
        return "infeasible", None
    best = milp(c, **limits)
    return ("converged", best.fun) if best.success else ("unbounded", None)


@pytest.mark.parametrize(("kernel", "count"), [(True, 200), (False, 25)])
def test_random_programs_get_the_status_that_highs_gives(kernel, count):
    rng, seen = np.random.default_rng(count), set()
    for _ in range(count):
        data = random_program(rng)
        result, (status, optimum) = solve(LP(**data), "halpern", tol=1e-8, trace=False, kernel=kernel), truth(**data)
        assert result.status == status, data
        if status == "converged":
            assert result.objective == pytest.approx(optimum, abs=1e-5)
        else:
            assert_proved(result, **data)
        seen.add(status)
    assert len(seen) == 3


@pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")
@pytest.mark.parametrize("tol", [1e-4, 1e-8])
def test_netlib_programs_without_a_solution(data_dir, tol):
    folder = data_dir / "netlib-infeasible"
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        data = read("lp", folder / f"{row['name']}.mps.gz")
        result = solve(LP(**data), "halpern", tol=tol)
        assert result.status == row["objective"], row["name"]
        assert_proved(result, **data)


def test_a_ray_without_a_feasible_point_is_not_unboundedness():
    problem = LP([-1e6, -1e6, 0, 0], [[1, -1, 0, 0], [0, 0, 1, 1], [0, 0, 1, 1]], [0, 1.01, -INF], [0, INF, 1])
    assert solve(problem, "halpern").status == "infeasible"


def test_a_maximum_is_unbounded_along_a_rising_ray():
    result = solve(LP([1, 1], [[1, -2]], 1, 1, sense="max"), "halpern")
    assert result.status == "unbounded"
    assert result.primal_ray == pytest.approx([1, 0.5])


def chain(length):
    """x[0] >= 1 and x[i] >= 10 x[i - 1]."""
    A = scipy.sparse.eye_array(length) - 10 * scipy.sparse.eye_array(length, k=-1)
    return LP(np.eye(length)[-1], A, np.eye(length)[0])


@pytest.mark.parametrize(
    "problem",
    [
        LP([1], [[1]], 1e12),
        LP([-1e12], [[1]], row_upper=1),
        LP([1, 0], [[1, -1]], 0, lower=[0, 1e12]),
        LP([1, 1], [[1, -1], [1, -1 - 1e-6]], [1, 0], [1, 0]),
        LP([-1, 0], [[1, -1], [-1, 1 + 1e-6]], row_upper=1),
        LP([0.1, 0.2, -0.3], [[1, -1, 0], [0, 1, -1]], 0, 0, lower=None),
        LP([1, 2], [[0.1, 0.2], [0.3, 0.6]], [0.1, 0.3], [0.1, 0.3]),
        chain(14),
    ],
    ids=["far row", "steep", "far column", "nearly parallel", "nearly open", "flat ray", "redundant", "chain"],
)
@pytest.mark.parametrize("rescale", [True, False])
def test_programs_that_only_look_unsolvable_get_no_certificate(problem, rescale):
    result = solve(problem, Halpern(rescale=rescale), tol=0, max_iter=20_000, trace=False)
    assert result.status == "max_iter"
    assert not {"primal_ray", "dual_ray"} & set(result.extras)
