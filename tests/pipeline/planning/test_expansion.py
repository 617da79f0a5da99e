import itertools

import numpy as np
import pytest
from hydra import compose, initialize_config_module
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import OmegaConf

from saddlebench.pipeline.planning.catalog import Catalog
from saddlebench.pipeline.planning.editing import resolved
from saddlebench.pipeline.planning.expansion import Expansion
from saddlebench.pipeline.planning.hydra.session import config_loader

pytestmark = pytest.mark.usefixtures("folder")

SWEEPS = [
    [],
    ["policy=classic,enlarged", "policy.safety=0.5,1", "problem.n=7"],
    ["solver=pdhg,generalized_pdhg", "problem=basis_pursuit", "seed=range(1,5,2)"],
    ["policy=glob(bal*,exclude=*monitor)", "cluster=serial"],
    ["+size=10,20", "problem.n=${size}", "out='results/a b'"],
    ["+a=1,2", "+b=${a}", "seed=${b}", "out=r/${policy.name}-${b}", "policy.ratio=${.safety}"],
    ["~policy.safety", "++stop.tol=1e-3", "++extra.a=[1,2]", "~stop.max_iter=100000"],
    ["stop={tol:0.1,max_iter:5},{tol:0.2}", "problem={n:3}", "+storage_options.client_kwargs.region=here"],
    ["seed=sort(3,1)", "stop.tol=float(1)", "problem.n=5", "problem.n=choice(6)"],
    ["+experiment=big", "policy=classic,guarded", "seed=4"],
    ["policy=careful,classic", "policy.ratio=2"],
    ["problem=rof", "problem={n:8},{n:12}"],
    ["problem={n:8}", "problem=rof", "problem={mu:0.5}"],
    ["stop.tol=1", "stop={tol:2,beta:3}", "stop.tol=4"],
    ["+a=1", "a=2", "+w=[1,[2,3],{k:4}]", "w.0=9,8", "++w.1.1=7", "w.2.k=${w.0}"],
    ["+experiment=[big,tight]"],
]


def one_value_each(override):
    if not override.is_sweep_override():
        return [override.input_line]
    return [f"{override.get_key_element()}={value}" for value in override.sweep_string_iterator()]


@pytest.mark.parametrize("overrides", SWEEPS, ids=" ".join)
def test_the_expansion_is_what_stock_hydra_composes(overrides, write, folder):
    write("mine/experiment/big.yaml", "# @package _global_\ndefaults:\n  - override /problem: basis_pursuit\n")
    write("mine/experiment/tight.yaml", "# @package _global_\nstop: {tol: 0.5}")
    write("mine/policy/careful.yaml", "defaults: [classic, _self_]\nname: careful\nsafety: 0.25\n")
    with config_loader(["mine"]) as loader:
        expansion = Expansion(Catalog(loader), overrides, lambda config, choices: config)
        ours = [resolved(config, list(config)) for config in expansion.configs()]

    with initialize_config_module("saddlebench.conf", version_base="1.3"):
        parsed = OverridesParser.create(GlobalHydra.instance().config_loader()).parse_overrides(overrides)
        jobs = itertools.product(*map(one_value_each, parsed))
        stock = [compose("config", [*job, f"hydra.searchpath=['{folder / 'mine'}']"]) for job in jobs]
    assert ours == [OmegaConf.to_container(config, resolve=True) for config in stock]
    assert expansion.count == len(stock)


def test_a_key_applies_where_it_exists(plan):
    specs = plan("-m", "policy=constant,classic", "policy.safety=0.5,1", "policy.tau=0.1").specs
    policies = [spec.config["policy"] for spec in specs]
    assert [(each["name"], each.get("safety"), each.get("tau")) for each in policies] == [
        ("constant", None, 0.1),
        ("classic", 0.5, None),
        ("classic", 1.0, None),
    ]


def test_duplicates_are_merged(values):
    assert values("problem.n", "policy=classic,classic", "problem.n=10,10.0,1e1,20") == [10, 20]


def test_a_solver_with_its_own_steps_runs_once(plan, write):
    write("conf/solver/own.yaml", "_target_: own.Own")
    write("own.py", "from saddlebench.solvers.methods import PDHG\nclass Own(PDHG):\n    takes_policy = False\n")
    specs = plan("--config-dir", "conf", "solver=own,pdhg", "policy=classic,enlarged", "policy.safety=0.5").specs
    assert [spec.config["policy"]["name"] for spec in specs] == ["builtin", "classic", "enlarged"]


def test_a_range_of_decimals_gives_the_decimals(values):
    assert values("stop.tol", "stop.tol=range(0.1,0.45,0.1)") == [0.1, 0.2, 0.3, 0.4]
    assert values("stop.tol", "stop.tol=range(0.3,0,-0.1)") == [0.3, 0.2, 0.1]
    assert len(values("stop.tol", "stop.tol=range(0,0.9,0.3)")) == 3


@pytest.mark.parametrize(
    "call",
    [
        "logspace(-4,4,9)",
        "logspace(-1.5,2,8)",
        "logspace(0,3,num=3,endpoint=False,base=2)",
        "logspace(1,2)",
        "linspace(0.1,1,10)",
        "linspace(5,1,3)",
        "linspace(2,3,1)",
    ],
)
def test_logspace_and_linspace_are_numpys(values, call):
    assert values("policy.ratio", f"policy.ratio={call}") == pytest.approx(eval(f"np.{call}", {"np": np}), rel=1e-14)


def test_spaced_values_are_the_numbers_that_one_would_type(values):
    assert values("stop.tol", "stop.tol=logspace(-5,-3,3)") == [1e-5, 1e-4, 1e-3]
    assert values("stop.tol", "stop.tol=linspace(0.1,0.4,4)") == [0.1, 0.2, 0.3, 0.4]
    assert values("problem.n", "problem.n=int(logspace(1,2,3))") == [10, 31, 100]
    assert values("problem.n", "problem.n=logspace(2,4,3,base=2)") == [4, 8, 16]


def test_flags_may_stand_anywhere(values):
    assert values("seed", "problem.n=5", "-m", "seed=1,2") == [1, 2]


def test_the_default_out_names_the_study_or_the_problem(plan):
    assert plan("problem=basis_pursuit").settings.out == "results/basis_pursuit"
    assert plan("problem=basis_pursuit,assignment").settings.out == "results/sweep"
    assert plan("study=quickstart").settings.out == "results/quickstart"


@pytest.mark.parametrize("out", ["résultats/a b", "a,b", "run[1]", "a (copy)", "2026", "1.50", "x=y"])
def test_out_is_taken_as_it_is_written(plan, out):
    assert plan(f"out={out}").settings.out == out


def test_a_key_that_nothing_uses_is_pointed_out(plan, capsys):
    plan("+sead=3")
    assert "sead" in capsys.readouterr().err
    plan("+size=3", "problem.n=${size}")
    assert capsys.readouterr().err == ""
