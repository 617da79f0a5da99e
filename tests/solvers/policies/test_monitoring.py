from statistics import median

import numpy as np
import pytest
import scipy.signal

from saddlebench.solvers import Problem, Unsuitable, solve
from saddlebench.solvers.functions import Function, Linear, Quadratic
from saddlebench.solvers.methods import PDHG, GeneralizedPDHG
from saddlebench.solvers.policies import Balance, BalanceMonitor, Classic, GapPhases, Monitor, Spectral, StronglyConvex
from saddlebench.solvers.policies.monitoring.trials import Estimate, Trials, chance_faster, estimate
from saddlebench.solvers.problems import ROF, SVM, ConstrainedLeastSquares, Ridge, SqrtLasso, ToyQuadratic

TOY = ToyQuadratic()
TEXTBOOK_RATIO = 10


def iterations(solver, policy, tol=1e-10, seed=0, max_iter=100_000):
    result = solve(TOY, solver, policy, rule="smoothed_gap", beta=0, tol=tol, seed=seed, max_iter=max_iter, trace=False)
    return result.iterations


def eigenvalues(A, Q, S, tau, sigma):
    """Of the iteration matrix of Vu-Condat."""
    (rows, columns), inv = A.shape, np.linalg.inv
    P, W = inv(np.eye(columns) * (1 + tau * Q)), inv(np.eye(rows) * (1 + sigma * S))
    top = [P @ (np.eye(columns) - 2 * tau * sigma * A.T @ W @ A), tau * P @ A.T @ (np.eye(rows) - 2 * W)]
    values = np.linalg.eigvals(np.block([top, [sigma * W @ A, W]]))
    return values[np.argsort(-np.abs(values))]


@pytest.mark.parametrize(
    ("solver", "policy", "expected"),
    [
        ("vu_condat", Balance, 870),
        ("vu_condat", Monitor, 7170),
        ("vu_condat", BalanceMonitor, 1034),
        ("tri_pd", Balance, 866),
        ("tri_pd", Monitor, 7170),
        ("tri_pd", BalanceMonitor, 922),
    ],
)
def test_reference_counts_on_the_toy(solver, policy, expected):
    assert iterations(solver, policy(ratio=99**-2), tol=1e-20) == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("policy", "expected", "factor"),
    [
        (Classic(0.01), 2437, 1.3),
        (Balance(0.01), 368, 1.3),
        (Monitor(0.01), 969, 2),
        (Monitor(0.01, model="ar1"), 984, 2),
        (BalanceMonitor(0.01), 467, 2),
        (GapPhases(0.01), 746, 1.3),
    ],
)
def test_reference_medians_of_pure_cd_on_the_toy(policy, expected, factor):
    assert (
        expected / factor <= median(iterations("pure_cd", policy, seed=seed) for seed in range(3)) <= expected * factor
    )


@pytest.mark.parametrize("wrong_by", [1e-4, 1e4])
@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "pure_cd", "pdhg", "generalized_pdhg"])
def test_adapting_halves_the_iterations_from_a_bad_ratio(solver, wrong_by):
    ratio = TEXTBOOK_RATIO * wrong_by
    slowest = max(iterations(solver, policy(ratio)) for policy in (Balance, Monitor, BalanceMonitor))
    assert iterations(solver, Classic(ratio), max_iter=2 * slowest) == 2 * slowest


@pytest.mark.parametrize("solver", ["vu_condat", "tri_pd", "pdhg"])
@pytest.mark.parametrize(("s", "is_pair", "accuracy"), [(5, False, 2e-5), (0.099, True, 1e-2)])
def test_the_estimated_rate_is_the_spectral_radius(solver, s, is_pair, accuracy):
    # Demanding a large fall keeps the first steps until the leading eigenvalue stands out.
    trace = solve(TOY, solver, Monitor(s**-2, shrink=1e-4), tol=0, max_iter=1500, trace_every=1).trace
    first = np.flatnonzero(np.isfinite(trace["rate"]))[0]
    leading = eigenvalues(TOY.A.matrix().toarray(), 0.01, 0.1, trace["tau"][first], trace["sigma"][first])[0]
    assert (leading.imag != 0) == is_pair
    assert trace["rate"][first] == pytest.approx(abs(leading), abs=accuracy)


@pytest.mark.parametrize("solver", ["vu_condat", "pure_cd"])
@pytest.mark.parametrize("policy", ["monitor", "balance_monitor", "gap_phases"])
def test_going_on_from_an_exact_solution_is_harmless(solver, policy):
    result = solve(Problem(Quadratic(), Quadratic(), np.eye(2)), solver, policy, tol=0, max_iter=80)
    assert (result.status, result.error) == ("max_iter", 0)


def test_the_rate_of_pure_cd_is_the_fall_of_its_gap_in_an_epoch():
    trace = solve(TOY, "pure_cd", "monitor", beta=0, smoothed_gap=True, trace_every=1).trace
    first, gaps = np.flatnonzero(np.isfinite(trace["rate"]))[0], trace["smoothed_gap"]
    assert trace["rate"][first] == pytest.approx((gaps[first] / gaps[0]) ** (1 / first))


def test_the_ar1_model_knows_the_variance_of_a_correlated_mean():
    noise = np.random.default_rng(0).standard_normal((1000, 300))
    series = scipy.signal.lfilter([1], [1, -0.6], noise, axis=1)
    variances = {model: np.mean([estimate(list(each), model).variance for each in series]) for model in ("iid", "ar1")}
    assert variances["ar1"] == pytest.approx(series.mean(axis=1).var(), rel=0.1)
    assert variances["iid"] < variances["ar1"] / 3


def test_the_test_favours_the_faster_step():
    fast, slow = Estimate(-0.7, 0.09, 5), Estimate(-0.2, 0.16, 5)
    assert (chance_faster(fast, slow), chance_faster(slow, fast)) == pytest.approx((0.8413, 0.1587), abs=1e-4)
    assert chance_faster(Estimate(-1, 0, 5), Estimate(-1, 0, 5)) == 0.5


@pytest.mark.parametrize("factor", [2, 1.7])
@pytest.mark.parametrize("best", [-4, 3])
def test_trials_settle_on_the_best_size(factor, best):
    trials, measure = Trials(factor, 0.4, "iid", 1.0, candidate=factor), 1.0
    for _ in range(1500):
        measure *= np.exp(-0.1 / (1 + abs(np.log(trials.running / factor**best))))
        trials.trade(measure)
    assert trials.trusted == pytest.approx(factor**best)


def test_a_stalling_candidate_is_dropped_after_three_phases_of_time():
    trials, measure, sizes = Trials(2, 0.4, "iid", 1.0, candidate=2), 1.0, []
    for _ in range(21):
        sizes.append(trials.running)
        measure *= 0.5 if trials.running == 1 else 1
        trials.trade(measure)
    assert sizes == [1] * 5 + [2] * 15 + [1]


@pytest.mark.parametrize(("ratio", "s", "expected"), [(1, 1.59847, 656), (1e4, 0.061934, 708)])
def test_the_oracle_finds_both_minima_of_the_toy(ratio, s, expected):
    result = solve(TOY, "vu_condat", Spectral(ratio), rule="smoothed_gap", beta=0, tol=1e-20)
    assert result.extras["spectral_radius"] == pytest.approx(0.95999385, abs=1e-8)
    assert result.trace["sigma"][0] * TOY.A.squared_norm**0.5 == pytest.approx(s, rel=1e-5)
    assert result.iterations == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("shape", [(3, 5), (5, 3)])
@pytest.mark.parametrize("weights", ["equal", "unequal", "flat g"])
def test_no_steps_beat_the_oracle(shape, weights):
    rng = np.random.default_rng(0)
    A = rng.standard_normal(shape)
    Q, S = {"equal": (0.05, 0.3), "unequal": (rng.random(shape[1]), rng.random(shape[0])), "flat g": (0.05, 0.0)}[
        weights
    ]

    def radius(tau, sigma):
        values = eigenvalues(A, Q, S, tau, sigma)
        return np.abs(values[np.abs(values - 1) > 1e-12]).max()

    result = solve(Problem(Quadratic(Q), Quadratic(S), A), "vu_condat", "spectral")
    tau, sigma, best = result.trace["tau"][0], result.trace["sigma"][0], result.extras["spectral_radius"]
    assert best == pytest.approx(radius(tau, sigma))
    assert best <= min(radius(tau * factor, sigma / factor) for factor in np.geomspace(1e-3, 1e3, 200)) + 1e-7


def test_the_oracle_asks_a_function_what_it_is():
    class Declared(Function):
        def value(self, x):
            return x @ x / 200

        def prox(self, v, step):
            return v / (1 + step / 100)

        def as_separable(self):
            return Quadratic(0.01)

    class Positive(Quadratic):
        def prox_into(self, v, step, out):
            super().prox_into(v, step, out)
            np.maximum(out, 0, out=out)

    def radius(f):
        return solve(Problem(f, Quadratic(0.1), TOY.A), "vu_condat", "spectral", max_iter=1).extras["spectral_radius"]

    assert radius(Declared()) == radius(Quadratic(0.01))
    with pytest.raises(Unsuitable, match="needs a quadratic problem"):
        radius(Positive(0.01))


def test_a_method_that_declares_coordinate_steps_is_monitored_by_trials():
    class ByCoordinates(PDHG):
        steps_on_whole_operator = False

    for method, factor in ((ByCoordinates(), 2.0), (PDHG(), 1.5)):
        tau = np.unique(solve(TOY, method, Monitor(), tol=0, max_iter=300).trace["tau"])
        assert tau.max() / tau[tau < 0.99 * tau.max()].max() == pytest.approx(factor)


def test_the_oracle_predicts_the_rate_of_generalized_pdhg():
    problem = Problem(Quadratic(0.01), Quadratic(0.1), TOY.A, x0=np.ones(20))
    sizes = [solve(problem, GeneralizedPDHG(0.2), "spectral", tol=0, max_iter=k) for k in (1000, 4000)]
    rate = (np.linalg.norm(sizes[1].x) / np.linalg.norm(sizes[0].x)) ** (1 / 3000)
    assert rate == pytest.approx(sizes[0].extras["spectral_radius"], abs=5e-4)


@pytest.mark.parametrize("solver", ["vu_condat", "pdhg", "pure_cd"])
def test_strongly_convex_equalises_the_two_contractions(solver):
    for policy, expected in ((StronglyConvex(), 10), (StronglyConvex(mu_f=1, mu_g=2), 2)):
        trace = solve(TOY, solver, policy, max_iter=1).trace
        assert trace["tau"][0] / trace["sigma"][0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("problem", "solver", "policy", "reason"),
    [
        (SVM.instance(n=4), "vu_condat", "spectral", "needs a quadratic problem, and f of svm is not"),
        (ROF.instance(n=4), "pdhg", "spectral", "needs a quadratic problem, and g of rof is not"),
        (ConstrainedLeastSquares.instance(n=4), "vu_condat", "spectral", "no smooth term"),
        (TOY, "pure_cd", "spectral", "one fixed iteration matrix"),
        (ToyQuadratic(2001), "tri_pd", "spectral", "is 2001, and the limit is 2000"),
        (Problem(Quadratic(np.arange(150.0)), Linear(1), np.ones((1, 150))), "pdhg", "spectral", "limit is 150"),
        (SVM.instance(n=4), "vu_condat", "strongly_convex", "f and g of svm are not"),
        (SqrtLasso.instance(n=4), "pure_cd", Monitor(beta=0), "finite duality gap"),
        (Ridge.instance(n=4), "pure_cd", "backtrack", "all of A"),
    ],
)
def test_what_cannot_work_is_refused(problem, solver, policy, reason):
    with pytest.raises(Unsuitable, match=reason):
        solve(problem, solver, policy)


def test_the_size_limit_of_spectral_holds_for_the_rescaled_problem():
    with pytest.raises(Unsuitable, match="rescaling also gives"):
        solve(Ridge.instance(n=200), "pdhg", "spectral", rescale=True)
