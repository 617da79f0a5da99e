import shlex

import pytest

from saddlebench.pipeline.planning.catalog import Catalog
from saddlebench.pipeline.planning.hydra.session import config_loader

pytestmark = pytest.mark.usefixtures("folder")

STUDY = """
description: Coûts
blocks:
  - - policy=classic
    - policy.safety=0.5,1
    - problem.n=10
  - - policy=guarded
    - problem.n=20,30
"""
MINE = ("--config-dir", "conf", "study=mine")


def summary(plan):
    configs = [spec.config for spec in plan.specs]
    return [(config["policy"]["name"], config["problem"]["n"]) for config in configs]


def test_each_block_is_a_cross_product(plan, write):
    write("conf/study/mine.yaml", STUDY)
    assert summary(plan(*MINE)) == [("classic", 10), ("classic", 10), ("guarded", 20), ("guarded", 30)]


def test_the_command_line_replaces_the_study(plan, write):
    write("conf/study/mine.yaml", STUDY)
    assert summary(plan(*MINE, "problem.n=5")) == [("classic", 5), ("classic", 5), ("guarded", 5)]
    # The study's policy.safety belongs to the policy that is replaced.
    assert summary(plan(*MINE, "policy=constant")) == [("constant", 10), ("constant", 20), ("constant", 30)]


@pytest.mark.parametrize(
    ("name", "encoding", "newline"),
    [("mine.yml", "utf-8", "\n"), ("mine.yaml", "utf-8-sig", "\r\n"), ("mine.YAML", "utf-16", "\r\n")],
)
def test_a_study_as_people_save_it(plan, write, name, encoding, newline):
    write(f"conf/study/{name}", STUDY.lstrip().replace("\n", newline), encoding)
    made = plan(*MINE)
    assert made.study.description == "Coûts"
    assert len(made.specs) == 4


def test_a_study_may_be_a_bare_list_in_flow_style(plan, write):
    write("conf/study/mine.yaml", "- [policy=classic,guarded, problem.n=range(4,6), report=false]")
    made = plan(*MINE)
    assert summary(made) == [("classic", 4), ("classic", 5), ("guarded", 4), ("guarded", 5)]
    assert made.report is False


def test_the_example_of_the_manual(plan, write, documented):
    write("my-costs.csv", "1,2\n3,5\n")
    commands = next(block for block in documented("sweeps.md")["sh"] if "study=mine" in block).splitlines()
    default, resized, from_file = (plan(*shlex.split(line)[1:]) for line in commands)
    assert (len(default.specs), len(resized.specs), len(from_file.specs)) == (5, 9, 4)
    assert {spec.input_file for spec in default.specs} == {None}
    assert [spec.config["problem"]["path"] for spec in from_file.specs] == ["my-costs.csv"] * 2 + [None] * 2
    assert default.study.paper[0]["source"] == "My draft, Table 1"


def test_every_packaged_study_plans(plan):
    with config_loader() as loader:
        names = Catalog(loader).options("study")
    assert "quickstart" in names
    for name in names:
        made = plan(f"study={name}", "cluster=remote")
        assert made.specs and made.study.description, name


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["at least one block"]),
        ("block:\n  - [seed=1]", ["'block'", "Did you mean blocks?"]),
        ("- seed=1\n- problem.n=3", ["block 1", "list of overrides"]),
        ("- - seed: 1", ["block 1", "key=value"]),
        ("- [seed=1]\n- [policy.safty=1]", ["block 2", "Did you mean policy.safety?"]),
        ("- [seed=1]\n- [seed=range(1]", ["block 2", "Cannot read"]),
        ("- [out=a]\n- [out=b]", ["block 2", "whole command"]),
        ("- [study=mine]", ["cannot set study"]),
        ("blocks:\n\t- - seed=1", ["line 2", "not valid YAML"]),
        ("blocks: [[seed=1]]\nblocks: [[seed=2]]", ["line 2", "duplicate key"]),
        ("blocks: [[seed=1]]\npaper: [{rows: []}]", ["paper", "source"]),
        ("defaults: [mine]", ["includes itself"]),
        ("defaults: base", ["defaults must be a list"]),
        ("blocks: [[seed=1]]\nreport: {mesure: seconds}", ["Did you mean measure?"]),
        ("42", ["not a valid config"]),
    ],
)
def test_a_broken_study_is_named(write, refusal, text, words):
    write("conf/study/mine.yaml", text)
    message = refusal(*MINE)
    assert all(word in message for word in ["mine.yaml", *words]), message


@pytest.mark.parametrize("opening", ["\ufeff", "---\n", "# Tight.\n\n"])
def test_the_files_opening_does_not_disable_the_package_header(values, write, opening):
    write("conf/experiment/tight.yaml", opening + "# @package _global_\nstop:\n  tol: .5e3\n")
    assert values("stop.tol", "--config-dir", "conf", "+experiment=tight") == [500]


def test_inf_in_yaml_is_a_number(values, write):
    write("conf/policy/open.yaml", "_target_: limits.Open\nlimit: -inf\nlabel: infinite")
    write("limits.py", "from saddlebench.solvers import Policy\nclass Open(Policy):\n def __init__(s, limit, label): 0")
    [policy] = values("policy", "--config-dir", "conf", "policy=open")
    assert (policy["limit"], policy["label"]) == (float("-inf"), "infinite")


def test_a_file_with_a_packaged_name_is_used_and_said_so(values, write, capsys):
    write("conf/policy/classic.yaml", "_target_: saddlebench.solvers.policies.Classic\nsafety: 0.125")
    write("conf/config.yaml", "someone: else")
    for chosen in (["policy=classic"], []):
        assert values("policy.safety", "--config-dir", "conf", *chosen) == [0.125]
        assert capsys.readouterr().err.count("takes the place of the packaged policy") == 1


def test_a_config_that_builds_on_ours_has_its_own_name(values, write):
    write("conf/policy/half.yaml", "defaults: [classic, _self_]\nsafety: 0.5")
    assert values("policy.name", "--config-dir", "conf", "policy=half,classic") == ["half", "classic"]


def test_hydras_own_interpolations_work(plan, folder):
    assert plan("out=${hydra:runtime.cwd}/${problem.name}", "seed=0,1").settings.out == f"{folder}/assignment"


def test_a_primary_config_of_the_users(values, write):
    write("conf/lab.yaml", "defaults: [config, _self_]\nstop: {tol: 0.5}")
    assert values("stop.tol", "-cd", "conf", "--config-name", "lab", "policy=classic,guarded") == [0.5, 0.5]


def test_a_study_inherits_through_its_defaults(plan, write):
    write("conf/study/base.yaml", STUDY + "inputs: {a: 1, b: 2}\nreport: {measure: seconds, labels: {classic: C}}")
    write("conf/study/mine.yaml", "defaults: [base]\ninputs: {b: 3}\nreport: {labels: {guarded: G}}")
    made = plan(*MINE)
    assert summary(made) == [("classic", 10), ("classic", 10), ("guarded", 20), ("guarded", 30)]
    assert (made.study.description, made.study.inputs) == ("Coûts", {"a": 1, "b": 3})
    assert made.report_options == {"measure": "seconds", "labels.classic": "C", "labels.guarded": "G"}

    write("conf/study/mine.yaml", "defaults: [base, _self_]\nblocks: [[problem.n=7]]")
    assert summary(plan(*MINE)) == [("classic", 7)]
    write("conf/study/mine.yaml", "defaults: [_self_, /study/base]\nblocks: [[problem.n=7]]")
    assert len(plan(*MINE).specs) == 4
    write("conf/study/mine.yaml", "defaults: [quickstart, {override /policy: balance}]\nblocks: [[problem.n=7]]")
    assert summary(plan(*MINE)) == [("balance", 7)]


def test_the_command_line_changes_what_a_block_has_chosen_or_added(plan, write):
    write("conf/study/mine.yaml", "- [problem=rof, +size=8, 'problem.n=${size}']")
    [spec] = plan(*MINE, "problem={mu:0.5}", "size=12").specs
    assert [spec.config["problem"][key] for key in ("name", "n", "mu")] == ["rof", 12, 0.5]


def test_a_study_in_the_wrong_place(write, refusal):
    write("conf/mine.yaml", STUDY)
    assert "into a folder named study" in refusal(*MINE)
    assert "--config-dir FOLDER" in refusal("study=conf/mine.yaml")
