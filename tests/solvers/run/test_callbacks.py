"""The start, the callback, the progress bar, Ctrl-C and the printed result."""

import signal

import numpy as np
import pytest

from saddlebench.solvers import ParameterError, registry, solve
from saddlebench.solvers import problems as P
from saddlebench.solvers.runtime.parameters import build_problem

rng = np.random.default_rng(0)
UNEVEN = P.Ridge(rng.standard_normal((20, 6)) * np.geomspace(1, 1e3, 6), rng.standard_normal(20))


@pytest.mark.parametrize("name", [*registry.names("problem"), "colour", "uneven"])
def test_a_run_starts_where_it_is_told_to(name):
    own = {"colour": P.ROF(rng.random((4, 5, 3)), 5), "uneven": UNEVEN}
    problem = own.get(name) or build_problem(registry.find("problem", name), {"n": 8}, seed=0)
    settings = {"solver": "halpern" if problem.h is None else "auto", "tol": 0, "kernel": False, "trace": False}
    before, first = problem.x0.copy(), solve(problem, max_iter=7, **settings)
    again = solve(problem, x0=first.x, y0=first.y, max_iter=0, **settings)
    assert again.x == pytest.approx(first.x, abs=1e-9)
    assert again.y == pytest.approx(first.y, abs=1e-9)
    np.testing.assert_array_equal(problem.x0, before)


def test_a_start_of_the_wrong_shape_is_refused():
    with pytest.raises(ParameterError, match=r"x0 must have the shape \(4, 5\), not \(5, 4\)"):
        solve(P.ROF(rng.random((4, 5))), x0=np.ones((5, 4)))


def test_the_callback_sees_each_point_in_the_users_units_and_changes_nothing():
    seen = {}
    watched, plain = solve(UNEVEN, callback=seen.setdefault), solve(UNEVEN)
    assert list(seen) == list(range(1, plain.iterations + 1))
    assert (watched.objective, watched.matvecs) == (plain.objective, plain.matvecs)
    np.testing.assert_array_equal(seen[3].x, solve(UNEVEN, max_iter=3).x)
    stopped = solve(UNEVEN, callback=lambda k, point: np.int64(k) == 3, trace=False)
    assert (stopped.status, stopped.iterations) == ("stopped", 3)


def test_ctrl_c_returns_the_iterate_and_a_second_one_raises():
    def press(times):
        return lambda k, point: [signal.raise_signal(signal.SIGINT) for _ in range(times * (k == 5))]

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(UNEVEN, callback=press(1))
        assert result.status == "interrupted"
        np.testing.assert_array_equal(result.x, solve(UNEVEN, max_iter=5).x)
        with pytest.raises(KeyboardInterrupt):
            solve(UNEVEN, callback=press(2))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        noted = []
        signal.signal(signal.SIGINT, lambda *_: noted.append(True))
        assert solve(UNEVEN, callback=press(1)).status == "converged"
        assert noted
    finally:
        signal.signal(signal.SIGINT, before)


def test_progress_goes_to_standard_error_and_the_result_prints_briefly(capsys):
    result = solve(UNEVEN, progress=True)
    printed = capsys.readouterr()
    assert not printed.out
    assert f"iteration {result.iterations:,}" in printed.err
    assert str(result).startswith("converged: error fell below 1e-06\n  objective")
    assert len(str(result).splitlines()) == 5
