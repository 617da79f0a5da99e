"""Iterations beside those of independent prototypes."""

import math

import pytest

from saddlebench.solvers.methods import PD3O, PDDY, PDHG, AdaPDM, Anderson, GoldenRatio, VuCondat
from saddlebench.solvers.policies import PDLP, Classic, Constant, PrimalWeight

NEAR = 0.03


@pytest.mark.parametrize(
    ("method", "at_1", "at_100", "on_lp"),
    [
        (PDHG(relaxation=1.5), 758, 374, 1230),
        (PD3O(), 1139, 529, 1003),
        (PDDY(), 1140, 528, 984),
        (GoldenRatio(), 2383, 469, 975),
        (GoldenRatio(line_search=True), 1540, 281, 470),
        (Anderson(), 217, 254, 241),
        (Anderson(norm="diagonal"), 255, 222, 211),
        (Anderson(norm="diagonal", safeguard="a2dr"), 203, 212, 230),
    ],
    ids=repr,
)
def test_with_constant_steps(run, lasso, lp, method, at_1, at_100, on_lp):
    for problem, ratio, count in ((lasso, 1, at_1), (lasso, 100, at_100), (lp, 1, on_lp)):
        root = math.sqrt(0.99 / problem.A.squared_norm)
        steps = Classic(ratio) if type(method) is GoldenRatio else Constant(root * ratio**0.5, root / ratio**0.5)
        assert run(problem, method, steps).iterations == pytest.approx(count, rel=NEAR)


def test_a_trial_of_a_line_search_costs_one_product(run, lasso):
    assert run(lasso, GoldenRatio(line_search=True), Classic(100)).matvecs == pytest.approx(643, rel=NEAR)
    result = run(lasso, AdaPDM(100, learn_norm=True))
    assert (result.iterations, result.matvecs) == pytest.approx((965, 2001), rel=NEAR)


def test_adapdm(run, lasso, fused):
    counts = [run(lasso, AdaPDM(100)), run(fused, AdaPDM(0.01)), run(fused, AdaPDM(0.01, learn_norm=True))]
    assert [each.iterations for each in counts] == pytest.approx([1638, 1572, 881], rel=NEAR)


@pytest.mark.parametrize(
    ("method", "tau_L", "count"),
    [
        (PD3O(), 0.5, 395),
        (PD3O(), 1.9, 1766),
        (PD3O(relaxation=1.49), 1, 605),
        (PDDY(), 0.5, 395),
        (PDDY(), 1.9, 1759),
        (PDDY(relaxation=1.49), 1, 596),
    ],
    ids=repr,
)
def test_steps_beyond_the_bound_of_vu_condat(run, fused, method, tau_L, count):
    tau = tau_L / fused.h.lipschitz()
    steps = Constant(tau, 0.99 / (tau * fused.A.squared_norm))
    assert run(fused, method, steps).iterations == pytest.approx(count, rel=NEAR)


@pytest.mark.parametrize(("relaxation", "count"), [(1, 909), (1.49, 607), (1.9, 474)])
def test_relaxed_vu_condat(run, fused, relaxation, count):
    L = fused.h.lipschitz()
    steps = Constant(0.5 / L, 0.99 * L / fused.A.squared_norm)
    assert run(fused, VuCondat(relaxation=relaxation), steps).iterations == pytest.approx(count, rel=NEAR)


@pytest.mark.parametrize(("ratio", "count"), [(1, 387), (0.01, 452), (100, 607)])
def test_the_primal_weight_repairs_a_bad_ratio(run, lasso, ratio, count):
    assert run(lasso, "pdhg", PrimalWeight(ratio)).iterations == pytest.approx(count, rel=NEAR)


@pytest.mark.parametrize(("smoothing", "accepted", "products", "on_lp"), [(0, 349, 730, 408), (0.5, 390, 808, 416)])
def test_pdlp(run, lasso, lp, smoothing, accepted, products, on_lp):
    result = run(lasso, "pdhg", PDLP(100, smoothing))
    assert (result.iterations - result.rejected_steps, result.matvecs) == pytest.approx((accepted, products), rel=NEAR)
    result = run(lp, "pdhg", PDLP(1, smoothing))
    assert result.iterations - result.rejected_steps == pytest.approx(on_lp, rel=NEAR)
