"""Values from two independent prototypes."""

import numpy as np
import pytest

from saddlebench.solvers import methods, problems, solve


@pytest.mark.parametrize(
    ("method", "smooth"),
    [(methods.ACPDHG, False), (methods.ACADMM, False), (methods.ACAPDHG, True), (methods.ACAADMM, True)],
)
def test_step_sequences(tiny, method, smooth):
    trace = solve(tiny(smooth), method(mode="printed", mu=0.1), max_iter=5).trace
    if smooth:
        eta = [0.002888549, 0.002180613, 0.002169528, 0.002892704, 0.003666373]
        tau = [0, 0.1, 0.15, 0.1972456, 0.2435867]
    else:
        eta = [0.002888549, 0.002339006, 0.002337371, 0.003116495, 0.003950246]
        tau = [0, 0.1, 0.15, 0.1972342, 0.2436230]
    assert trace["tau"][1:] == pytest.approx(eta, abs=1e-9)
    assert 1 / trace["sigma"][1:] - 0.1 == pytest.approx(tau, abs=1e-7)


def test_average_after_five_iterations(tiny):
    result = solve(tiny(), methods.ACPDHG(mode="printed", mu=0.1), max_iter=5)
    assert result.x == pytest.approx([0.02677103, 0.11517089, 0.16979794], abs=1e-8)
    assert result.halvings == 0


def test_gap_of_the_game_after_200_iterations(instance):
    game = instance("game")
    result = solve(game, methods.ACPDHG(mode="printed", mu=0.01), max_iter=200)
    A = game.A.matrix()
    assert (A @ result.x).max() - (result.y @ A).min() == pytest.approx(0.1072357, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "method", "objective", "residual"),
    [
        ("lp", methods.ACPDHG, -1.2100520, 0.0063166),
        ("assign", methods.ACPDHG, 3.3899801, 0.0109821),
        ("bp", methods.ACPDHG, 7.5794941, 0.0113345),
        ("two", methods.ACADMM, 3.4876261, 0.0307003),
        ("stwo", methods.ACAADMM, 13.8114483, 0.0327044),
        ("ls", methods.ACAPDHG, 33.2234170, 0.0675489),
        ("logit", methods.ACAPDHG, 49.7418746, 0.0397728),
    ],
)
def test_values_after_200_iterations(instance, name, method, objective, residual):
    problem = instance(name)
    result = solve(problem, method(mode="printed", mu=0.01), max_iter=200)
    x = np.concatenate([result.x, result.extras.get("w", [])])
    assert result.objective == pytest.approx(objective, abs=1e-7)
    assert np.linalg.norm(problem.A.apply(x) - problem.g.linear) == pytest.approx(residual, abs=1e-7)


def test_size_of_B_matters_only_on_the_stacked_operator(optimum):
    def runs(method, iterations):
        sized = (problems.TwoBlock.instance(10, b_size=size, seed=4) for size in (1, 10, 100, 1000))
        results = [solve(each, method(mode="printed", mu=0.01), max_iter=iterations, trace=False) for each in sized]
        return [each.objective - optimum["two"] for each in results], [each.error for each in results]

    _, errors = runs(methods.ACADMM, 200)
    assert errors == pytest.approx([errors[0]] * 4, rel=1e-8)
    # By now, a change in the last bit of b moves these figures by up to 0.002 for ac_admm, and 0.01 for ac_pdhg.
    assert runs(methods.ACADMM, 3000)[0] == pytest.approx([-0.0775] * 4, abs=0.004)
    excesses, errors = runs(methods.ACPDHG, 3000)
    assert excesses == pytest.approx([-0.059, -0.064, 1.13, 4.59], rel=0.02, abs=0.02)
    assert errors[-1] > 10 * errors[0]


def test_rounds_of_guess_and_check(tiny):
    method = methods.ACPDHG(mode="guess_and_check", accuracy=0.1, dual_radius=0.05)
    result = solve(tiny(), method, tol=0, trace_every=1)
    _, lengths = np.unique(-result.trace["mu"][1:], return_counts=True)
    assert list(lengths) == [2588, 2588, 576]
    assert result.status == "converged"
    assert "round 3" in result.message
    assert np.linalg.norm(tiny().A.apply(result.x) - [1, 2]) <= 0.1
    assert result.objective <= 1 + 0.1  # the optimum is at (0, 1/2, 1/2)


@pytest.mark.parametrize(
    ("method", "iterations"),
    [(methods.ADMM(rho=1, inner_tol=1e-4), (40, 80, 120)), (methods.PreconditionedADMM(rho=1), (250, 410, 710))],
)
def test_iterations_of_the_admm_baselines(instance, optimum, method, iterations):
    problem = instance("two")
    for count, tolerance in zip(iterations, (1e-3, 1e-4, 1e-6), strict=True):
        result = solve(problem, method, max_iter=count, tol=0, trace=False)
        residual = problem.K.apply(result.x) - problem.B.apply(result.w) + problem.b
        assert max(abs(result.objective - optimum["two"]), np.linalg.norm(residual)) <= tolerance


@pytest.mark.parametrize(("name", "iterations"), [("lp", (390, 1200)), ("assign", (190, 200)), ("bp", (140, 180))])
def test_iterations_of_malitsky_pock(instance, optimum, name, iterations):
    problem = instance(name)
    for count, tolerance in zip(iterations, (1e-3, 1e-4), strict=True):
        result = solve(problem, "malitsky_pock", max_iter=count, tol=0, trace=False)
        residual = problem.A.apply(result.x) - problem.g.linear
        assert max(abs(result.objective - optimum[name]), np.linalg.norm(residual)) <= tolerance
