"""Every built-in solver and policy on every built-in problem. A new file is picked up by itself."""

import contextlib
from importlib.resources import files

import pytest
import yaml
from hydra.utils import get_class

from saddlebench.solvers import Unsuitable, methods, registry, solve
from saddlebench.solvers.checking import contracts
from saddlebench.solvers.checking.rule import Rule
from saddlebench.solvers.runtime.parameters import build_problem, defaults

IMAGES = {"rof", "tv_l1", "segmentation", "potts", "compressed_sensing"}
TINY = {"deblur": 4, "inpaint": 4, "tgv": 4, "ct": 4, "mri": 4, "robust_pca": 4, "fused_lasso": 8, "volume": 3}
PAIRS = [
    (solver, policy)
    for solver in registry.names("solver")
    for policy in (registry.names("policy") if registry.find("solver", solver).takes_policy else [None])
]
PAIRS += [
    (methods.PDHG(relaxation=1.5), "balance"),
    (methods.VuCondat(relaxation=1.5), "classic"),
    (methods.PD3O(relaxation=1.5), "primal_weight"),
    (methods.GoldenRatio(line_search=True), "balance"),
    (methods.AdaPDM(learn_norm=True), None),
    (methods.Anderson(safeguard="a2dr", norm="diagonal"), "classic"),
]


def instance(name):
    return build_problem(registry.find("problem", name), {"n": TINY.get(name, 8 if name in IMAGES else 16)}, seed=0)


def breaches(contract, problem, pairs=PAIRS):
    """What a contract of `saddlebench check` finds, for each pair that takes the problem."""
    found = {}
    for solver, policy in pairs:
        with contextlib.suppress(Unsuitable):
            found[f"{solver} {policy}"] = contract(Rule.of(solver, policy, kernel=True), problem)
    assert len(found) >= 3
    return {pair: fault for pair, fault in found.items() if fault}


@pytest.mark.parametrize("group", ["solver", "policy", "problem"])
def test_each_component_has_a_yaml_file_with_its_defaults(group):
    folder = files("saddlebench.conf") / group
    assert sorted(each.name for each in folder.iterdir()) == sorted(f"{name}.yaml" for name in registry.names(group))
    for name in registry.names(group):
        cls, config = registry.find(group, name), yaml.safe_load((folder / f"{name}.yaml").read_text("utf-8"))
        assert (config.pop("name"), get_class(config.pop("_target_"))) == (name, cls)
        if getattr(cls, "reads", None):
            assert config.pop("path") is None
        assert config == defaults(cls), name


@pytest.mark.parametrize("name", registry.names("problem"))
def test_every_pair_runs_or_is_refused_and_all_agree(name):
    problem = instance(name)
    best = solve(problem, tol=1e-8)
    assert best.status == "converged"
    ran = 0
    for solver, policy in PAIRS:
        with contextlib.suppress(Unsuitable):
            result = solve(problem, solver, policy, tol=1e-5, max_iter=120, trace=False)
            ran += 1
            if policy != "average_eigenvalue":
                assert result.status in ("converged", "max_iter"), (solver, policy, result.message)
            if result.status == "converged":
                assert result.objective == pytest.approx(best.objective, rel=1e-3, abs=1e-3), (solver, policy)
            assert (result.x.shape, result.y.shape) == (best.x.shape, best.y.shape)
    assert ran >= 3
    assert solve(problem, tol=1e-8).objective == best.objective, "a run changed the problem"


@pytest.mark.parametrize("name", ["assignment", "lp", "rof", "ridge", "constrained_logistic"])
def test_every_pair_resumes_to_the_same_iterates(name):
    assert not breaches(contracts.resumes, instance(name))


@pytest.mark.parametrize("name", registry.names("problem"))
def test_compiled_parts_and_kernels_follow_the_numpy_path(name):
    stable = [(solver, policy) for solver, policy in PAIRS if policy != "average_eigenvalue"]
    assert not breaches(contracts.follows_numpy, instance(name), stable)
