"""What users of Hydra write without thinking twice."""

import os
import re
import subprocess
from pathlib import Path

import pytest

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.planning.hydra.overrides import parse
from saddlebench.pipeline.planning.hydra.session import config_loader, hydra_command
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

OWN = """
import numpy as np
from saddlebench.solvers import Problem
from saddlebench.solvers.functions import L1
from saddlebench.solvers.problems import Ridge

class Own(Problem):
    @classmethod
    def instance(cls, weights=(1, 2), label: str = "a", anything=None, seed=0):
        print("built", flush=True)
        b = anything(3) if callable(anything) else np.ones(3) * (anything.size if anything else weights[0])
        return Ridge(np.eye(3), b)
"""
MINE = ["--config-dir", "conf", "problem=own"]
QUICK = ["cluster=serial", "report=false", "kernel=false"]


@pytest.fixture
def own(write):
    write("conf/own.py", OWN)
    write("conf/problem/own.yaml", "_target_: own.Own")


def test_a_dict_sweep_changes_the_chosen_problem(values):
    problems = values("problem", "problem=rof", "problem={n:8},{n:12}")
    assert [(problem["name"], problem["n"]) for problem in problems] == [("rof", 8), ("rof", 12)]


@pytest.mark.parametrize(
    ("line", "out"),
    [
        ("hydra.sweep.dir=x", "x"),
        ("hydra.run.dir=é,1.50", "é,1.50"),
        ("hydra.sweep.dir=many hydra.run.dir=one", "one"),
        ("hydra.sweep.dir=many hydra.run.dir=one seed=0,1", "many"),
        ("hydra.sweep.dir=x out=y", "y"),
        ("hydra.sweep.dir=r/${problem.name}/${hydra.job.name} hydra.job.name=a problem=rof", "r/rof/a"),
        ("hydra.run.dir=r/${hydra.job.override_dirname} seed=3 problem.n=4", "r/problem.n=4,seed=3"),
        ("out=r/${hydra:runtime.choices.policy} policy=guarded", "r/guarded"),
        ("-cd conf +experiment=dated", "runs/rof"),
        ("-cd conf +experiment=dated out=y", "y"),
    ],
)
def test_hydras_folder_is_out(plan, write, line, out):
    header = "# @package _global_\ndefaults: [{override /problem: rof}]\n"
    write("conf/experiment/dated.yaml", header + "hydra: {run: {dir: 'runs/${problem.name}'}}")
    assert plan(*line.split()).settings.out == out


def test_interpolated_text_is_read_as_on_the_command_line(plan, own, monkeypatch):
    monkeypatch.setenv("SLURM_ARRAY_TASK_ID", "07")
    monkeypatch.setenv("FLAG", "False")
    task = "${oc.env:SLURM_ARRAY_TASK_ID}"
    lines = ["+e=3,4", "stop.tol=1e-${e}", "problem.weights=[0.${e},x${e}]", "kernel=${oc.env:FLAG}"]
    keys = ["seed", "problem.label", "problem.anything", "out", "cluster.workers", "max_runs", "storage_options.key"]
    made = plan(*MINE, *lines, *(f"{key}={task}" for key in keys))
    assert [spec.config["stop"]["tol"] for spec in made.specs] == [1e-3, 1e-4]
    config, settings = made.specs[0].config, made.settings
    assert (config["seed"], config["kernel"], settings.cluster["workers"]) == (7, False, 7)
    assert [config["problem"][key] for key in ("weights", "label", "anything")] == [[0.3, "x3"], "07", 7]
    assert (settings.out, settings.storage_options) == ("07", {"key": "07"})


def test_what_hydra_knows_of_a_job(values, own):
    sweep = [*MINE, "policy=classic,guarded", "seed=${hydra:job.num}", "problem.label=${hydra:runtime.choices.policy}"]
    assert values("seed", *sweep) == [0, 1]
    assert values("problem.label", *sweep) == ["classic", "guarded"]


@pytest.mark.parametrize("in_yaml", [True, False])
def test_an_entry_of_a_list(values, refusal, own, write, in_yaml):
    write("conf/problem/own.yaml", "_target_: own.Own\n" + "weights: [1, 2]" * in_yaml)
    for key in ("problem.weights.0", "++problem.weights.0", "problem.weights[0]"):
        assert values("problem.weights", *MINE, f"{key}=9,8") == [[9, 2], [8, 2]]
    assert values("problem.weights", *MINE, "~problem.weights.0") == [[2]]
    assert values("problem.weights", *MINE) == [[1, 2] if in_yaml else None]
    for key in ("problem.weights.2", "++problem.weights.2", "+problem.weights.first"):
        assert "problem.weights is a list of 2" in refusal(*MINE, f"{key}=9")


def test_a_nested_target_is_built_and_its_source_counts(plan, own, write):
    write("conf/parts.py", "class Part:\n    def __init__(self, size): self.size = size")
    write("conf/problem/own.yaml", "_target_: own.Own\n_convert_: all\nanything: {_target_: parts.Part, size: 1}")
    study = sweep([*MINE, "problem.anything.size=1,3", "stop.tol=1e-9", *QUICK], out="out")
    assert study.final_objective.values[1] == pytest.approx(9 * study.final_objective.values[0], rel=1e-6)

    [before] = plan(*MINE).specs
    write("conf/parts.py", "class Part:\n    def __init__(self, size): self.size = 2 * size")
    [after] = plan(*MINE).specs
    assert (after.lineage, Path(after.user_files[-1]).name) == (before.lineage, "parts.py") and after.run != before.run

    partial = "problem.anything={_target_:numpy.full,_partial_:true,fill_value:3}"
    same = sweep([*MINE, "~problem.anything.size", partial, "stop.tol=1e-9", *QUICK], out="partial")
    assert same.final_objective.item() == pytest.approx(study.final_objective.values[1], rel=1e-6)


def test_a_nested_target_that_does_not_exist(refusal, own):
    assert "numpy.ful" in refusal(*MINE, "problem.anything={_target_:numpy.ful}")
    assert "no module prats" in refusal(*MINE, "problem.anything={_target_:prats.Part}")


def test_a_function_may_give_the_problem(own, write):
    write(
        "conf/maker.py",
        "from own import *\ndef make(seed, size=1.0):\n    return Ridge(np.eye(3), np.full(3, size * seed))",
    )
    write("conf/problem/own.yaml", "_target_: maker.make")
    objectives = sweep([*MINE, "seed=1,2", "problem.size=3", "stop.tol=1e-9", *QUICK], out="out").final_objective.values
    assert objectives[1] == pytest.approx(4 * objectives[0], rel=1e-6) and objectives[0] > 0


def test_a_class_may_build_its_own_nested_targets(own, write):
    source = "from own import *\nclass Lazy(Own):\n    @classmethod\n    def instance(cls, part):\n"
    write("conf/lazy.py", source + "        assert part == {'_target_': 'no.Such'}\n        return Own.instance()")
    write("conf/problem/own.yaml", "_target_: lazy.Lazy\n_recursive_: false\npart: {_target_: no.Such}")
    assert sweep([*MINE, *QUICK], out="out").status.item() == "converged"


def test_a_group_may_be_mandatory_absent_or_named_after_a_section(values, write, refusal):
    write("conf/lab.yaml", "defaults: [config, {experiment: tight}, _self_, {override policy: '???'}]")
    write("conf/experiment/tight.yaml", "# @package _global_\nstop: {tol: 0.125}")
    write("conf/stop/loose.yaml", "tol: 0.5")
    lab = ["-cd", "conf", "-cn", "lab"]
    assert values("stop.tol", *lab, "policy=guarded", "experiment=tight,null") == [0.125, 1e-6]
    assert "needs a policy" in refusal(*lab)
    [stop] = values("stop", "-cd", "conf", "stop=loose", "stop.max_iter=${oc.decode:${oc.env:UNSET_NAME,5}}")
    assert (stop["tol"], stop["max_iter"]) == (0.5, 5)


def test_sweeper_params_are_swept(values, write, refusal):
    params = "hydra: {sweeper: {params: {seed: '1,2', problem.n: 'range(4,6)'}}}"
    write("conf/experiment/old.yaml", f"# @package _global_\n{params}")
    write("conf/experiment/other.yaml", "# @package _global_\nthreads: 2")
    write("conf/lab.yaml", f"defaults: [config, _self_]\n{params}")
    assert values("seed", "-cd", "conf", "+experiment=old") == [1, 1, 2, 2]
    assert values("seed", "-cd", "conf", "-cn", "lab", "seed=7") == [7, 7]
    assert values("seed", "+hydra.sweeper.params.seed='3,4'") == [3, 4]
    assert "hydra.sweeper.params" in refusal("-cd", "conf", "+experiment=other,old")


def test_a_search_path_of_hydras(values, write, folder):
    write("more/policy/half.yaml", "defaults: [classic, _self_]\nname: half\nsafety: 0.5")
    assert values("policy.safety", f"hydra.searchpath=['{folder}/more']", "policy=half") == [0.5]


def test_a_time_in_yaml_is_no_number(plan, write):
    write("conf/cluster/site.yaml", "defaults: [slurm, _self_]\nwalltime: 1:00:00  # an hour\nworkers: 10")
    cluster = plan("-cd", "conf", "cluster=site").settings.cluster
    assert (cluster["walltime"], cluster["workers"]) == ("1:00:00", 10)


def test_callbacks_are_told_of_the_sweep(plan, write, capsys, monkeypatch, folder):
    write("told.py", "class Told:\n    def on_multirun_start(self, **_): print('begun')")
    monkeypatch.syspath_prepend(folder)
    plan("+hydra.callbacks.mine._target_=told.Told")
    assert capsys.readouterr().out == "begun\n"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("seed=1 seed=2", "seed is given more than once"),
        ("policy=classic +policy=guarded", "policy is given more than once"),
        ("problem.n=4,5 problem={n:6}", "problem.n is given more than once"),
        ("solver=halpern policy=guarded", "policy has no effect"),
        ("solver=halpern policy.ratio=1,2", "policy.ratio has no effect"),
        ("problem.path=a.csv problem.n=5", "problem.n has no effect"),
        ("read.header=true", "read.header has no effect"),
        ("cluster=serial cluster.workers=4", "cluster.workers has no effect"),
        ("+inputs.costs=a.csv", "inputs.costs"),
        ("hydra.job.chdir=true", "hydra.job.chdir has no effect"),
        ("hydra.sweep.subdir=a", "hydra.sweep.subdir has no effect"),
        ("hydra/job_logging=disabled", "hydra/job_logging has no effect"),
        ("+hydra.job.env_set.A=1", "Set the variable in the shell"),
        ("hydra.sweep.dir=x out=y", "hydra.sweep.dir has no effect"),
        ("-cp conf", "config.yaml is never read"),
        ("problem=toy_quadratic seed=0,1", "every seed gives the same instance of problem=toy_quadratic"),
        ("problem=segmentation,rof problem.n=8 seed=0,1", "problem=segmentation"),
        ("problem.path=a.csv seed=0,1", "problem=assignment from a file"),
        ("-cd mine problem=own seed=0,1", "problem=own"),
    ],
)
def test_nothing_is_dropped_in_silence(plan, write, capsys, line, words):
    write("a.csv", "1,2\n3,5\n")
    write("conf/config.yaml", "stop: {tol: 0.1}")
    write("mine/own.py", OWN)
    write("mine/problem/own.yaml", "_target_: own.Own")
    plan(*line.split())
    [note] = capsys.readouterr().err.splitlines()
    assert words in note


def test_an_ordinary_sweep_gets_no_note(plan, capsys):
    lines = "-m hydra/launcher=basic solver=pdhg,halpern policy=guarded problem=lp,rof problem.n=8 seed=0,1 seed=0,1"
    plan(*lines.split())
    assert capsys.readouterr().err == ""


def test_the_sweep_outlives_the_reader_of_its_output(executable, own):
    arguments = [executable, *MINE, "seed=0,1", "kernel=false", "cluster.workers=1", "out=out"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        assert process.stdout.readline()
        process.stdout.close()
    assert process.returncode == 0
    assert open_study("out").status.values.tolist() == ["converged"] * 2 and Path("out/report.html").exists()


@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("status ", []),
        ("status resu", []),
        ("export out ", []),
        ("report out me", ["measure=", "metric="]),
        ("sta", ["status"]),
        ("policy=classic,gua", ["policy=classic,guarded"]),
        ("-m policy=constant,classic policy.ta", ["policy.tau="]),
        ("--config-dir conf problem=ow", ["problem=own"]),
        ("--config-dir ", []),
        ("--mul", ["--multirun"]),
        ("policy=nothing sto", []),
        ("'seed=range(", []),
    ],
)
def test_tab_completion(monkeypatch, capsys, own, line, offered):
    monkeypatch.setenv("COMP_LINE", f"saddlebench {line}")
    assert main(["-sc", "query=bash"]) == 0
    printed = capsys.readouterr()
    assert (printed.out.split(), printed.err) == (offered, "")


@pytest.mark.skipif(os.name != "posix", reason="needs bash")
def test_completion_in_a_real_shell(executable):
    script = """eval "$(saddlebench -sc install=bash)"; COMP_LINE='saddlebench study=qui'; COMP_CWORD=1
    hydra_bash_completion; echo "${COMPREPLY[@]}" """
    path = f"{Path(executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(["bash", "-c", script], env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("study=quickstart\n", "")


def test_hydra_still_has_what_we_reach_without_a_public_name():
    with config_loader():
        for name in ("hydra_help", "shell_completion", "show_cfg", "show_info"):
            assert callable(hydra_command(name)), f"Hydra has moved {name}: mend hydra_command"
    assert parse("a=linspace(0,1,2)", list).values == [0, 1], "Hydra registers functions otherwise: mend _parser"


def test_no_private_module_of_hydra_is_imported():
    sources = (Path(__file__).parents[4] / "pipeline").rglob("*.py")
    assert [file.name for file in sources if re.search(r"(hydra|omegaconf)\._", file.read_text(encoding="utf-8"))] == []
