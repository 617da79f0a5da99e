import csv
import importlib
import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr
import yaml
from hydra import compose, initialize_config_dir, version
from hydra.core.config_store import ConfigStore

from saddlebench.pipeline import InputError, sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.commands import COMMANDS
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

TINY = ["problem=basis_pursuit", "problem.n=8", "stop.max_iter=20", "cluster=serial", "report=false"]
FAULTY = """
import time
from saddlebench.solvers.problems import BasisPursuit

class Faulty(BasisPursuit):
    @classmethod
    def instance(cls, n=8, seed=0):
        if seed == 1:
            raise RuntimeError("no \\x1b[31mluck")
        if seed >= 10:
            print("started", flush=True)
            time.sleep(0.2)
        return BasisPursuit.instance(n, seed)
"""


@pytest.fixture
def faulty(write):
    write("conf/problem/faulty.yaml", "_target_: faulty.Faulty")
    write("conf/faulty.py", FAULTY)
    return ["--config-dir", "conf", *TINY, "problem=faulty", "out=out"]


def test_a_sweep_from_end_to_end(command, folder, capsys):
    arguments = ["-m", "policy=classic,guarded", "problem=assignment", "problem.n=10,20", "seed=0,1", "out=results/a"]
    done = command(*arguments)
    assert done.returncode == 0, done.stderr
    assert "guarded" in done.stdout and "results/a/report.html" in done.stdout
    assert [path.name for path in folder.iterdir()] == ["results"]
    assert (folder / "results/a/report.html").stat().st_size > 0
    study = xr.open_zarr("results/a/study.zarr")
    assert study.status.values.tolist() == ["converged"] * 8
    [record] = json.loads(study.attrs["sweeps"])
    assert record["command"] == " ".join(["saddlebench", *arguments])

    stores = {path: path.stat().st_mtime_ns for path in folder.glob("results/a/runs/*/*")}
    assert main([*arguments, "seed=0,1,2", "cluster=serial", "report=false"]) == 0
    assert {path: path.stat().st_mtime_ns for path in stores} == stores
    assert main(["export", "results/a", "runs.csv"]) == 0
    with Path("runs.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 12


def test_a_failed_run_gives_status_1_and_is_shown(faulty, folder, capsys):
    assert main([*faulty, "seed=0,1,2"]) == 1
    study = open_study("out")
    damaged = next(folder.glob(f"out/runs/*/{study.run.values[0]}*"))
    damaged.write_bytes(b"cut short")
    capsys.readouterr()
    assert main(["status", "out"]) == 0
    shown = capsys.readouterr().out
    assert [line.split() for line in shown.splitlines()[:3]] == [
        ["out:", "2", "runs"],
        ["failed", "1"],
        ["max_iter", "1"],
    ]
    assert "RuntimeError: no" in shown and "seed=1" in shown and damaged.name in shown
    assert "\x1b" not in shown


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_the_status_after_a_signal(faulty, executable, number, status):
    with subprocess.Popen([executable, *faulty, "seed=range(10,200)"], stdout=subprocess.PIPE, text=True) as process:
        assert [process.stdout.readline() for _ in range(2)] == ["started\n"] * 2
        process.send_signal(number)
        process.communicate(timeout=60)
    assert process.returncode == status
    assert 1 <= open_study("out").sizes["run"] < 190


def test_a_dry_run_writes_nothing(folder, capsys):
    assert sweep([*TINY, "seed=0,1", "dry_run=true"]).sizes["run"] == 0
    assert "2 to run" in capsys.readouterr().out
    assert not list(folder.iterdir())


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from saddlebench.pipeline.cli import main; main(['--help']);"
        "print({'numpy', 'dask', 'xarray', 'numba', 'matplotlib'} & set(sys.modules))"
    )
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert "quickstart" in shown and "guarded" in shown
    assert shown.endswith("set()\n")


def test_list_describes_every_choice(capsys):
    assert main(["list"]) == 0
    rows = [line.split(None, 1) for line in capsys.readouterr().out.splitlines() if line.startswith("  ")]
    assert {"pdhg", "guarded", "assignment", "quickstart"} <= {row[0] for row in rows}
    assert [row for row in rows if len(row) < 2 or row[1].startswith("Cannot")] == []


def test_cfg_job_prints_the_config(capsys):
    arguments = ["policy=constant", "policy.tau=0.5", "storage_options.secret=hunter22", "out=r/${seed}"]
    assert main([*arguments, "--cfg", "job", "--resolve"]) == 0
    config = yaml.safe_load(capsys.readouterr().out)
    assert (config["policy"]["tau"], config["storage_options"], config["out"]) == (0.5, {"secret": "***"}, "r/0")
    assert main(["study=quickstart", "--cfg", "job", "-p", "study"]) == 0
    assert yaml.safe_load(capsys.readouterr().out)["blocks"]


@pytest.mark.parametrize(
    ("flags", "shown"), [("--cfg all", "SaddlebenchSweeper"), ("--hydra-help", "--multirun"), ("-i", "policy/classic")]
)
def test_hydras_own_flags(command, flags, shown):
    done = command("storage_options.secret=hunter22", *flags.split())
    assert done.returncode == 0 and shown in done.stdout and "hunter22" not in done.stdout


def test_credentials_reach_the_file_system_and_nothing_else(plan, folder, monkeypatch, capsys):
    monkeypatch.setenv("MY_TOKEN", "hunter44")
    options = ["storage_options.key=1234", "+storage_options.secret=hunter22,(", "storage_options.anon=false"]
    options += ["storage_options.more={token:${oc.env:MY_TOKEN},password:hunter33}"]
    assert plan(*options).settings.storage_options == {
        "key": "1234",
        "secret": "hunter22,(",
        "anon": False,
        "more": {"token": "hunter44", "password": "hunter33"},
    }
    study = sweep([*TINY, *options], out="out")
    assert "storage_options.key=***" in study.attrs["sweeps"]
    assert "hunter" not in str(capsys.readouterr())
    assert not [path for path in folder.rglob("*") if path.is_file() and b"hunter" in path.read_bytes()]


def test_sweep_can_be_repeated_and_raises_on_bad_input(folder):
    out = folder / "résultats, ${1}"
    assert sweep(TINY, out=out).sizes["run"] == 1
    assert sweep(" ".join([*TINY, "seed=0,1"]), out=out).seed.values.tolist() == [0, 1]
    assert (out / "study.zarr").is_dir()
    with pytest.raises(InputError, match="Did you mean guarded"):
        sweep(["policy=gaurded"], out=out)


def test_sweep_inside_another_hydra_application(write, folder, monkeypatch):
    write("theirs/main.yaml", "rate: 0.1")
    store = ConfigStore.instance()
    monkeypatch.setattr(store, "repo", dict(store.repo))
    store.store(name="config", node={"defaults": [], "seed": "theirs"})
    with initialize_config_dir(str(folder / "theirs"), version_base="1.2"):
        assert sweep(TINY, out="out").seed.values.tolist() == [0]
        assert compose("main", ["rate=0.2"]).rate == 0.2
        assert "config.yaml" in store.repo and str(version.getbase()) == "1.2"


def test_sweep_on_the_callers_client():
    from distributed import Client

    with Client(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        study = sweep([*TINY, "cluster=local", "seed=0,1"], out="out", client=client)
        assert study.iterations.values.tolist() == [20, 20]
        assert client.status == "running"


def test_the_python_example_of_the_manual(documented):
    [code] = documented("sweeps.md")["python"]
    names = {}
    exec(code.replace('"cluster=serial"', '"cluster=serial", "report=false"'), names)
    assert names["study"].status.values.tolist() == ["converged"] * 4


def test_somebodys_own_report_is_not_replaced(write, refusal):
    write("out/report.html", "<h1>Mine</h1>")
    assert "report.html" in refusal(*TINY, "report=true", "out=out")


def test_the_options_of_a_report_come_from_the_study_and_the_command_line(write, capsys, refusal):
    write("conf/study/mine.yaml", "blocks: [['policy=classic,balance']]\nreport: {labels: {classic: 'Fixed, old'}}")
    assert main(["-cd", "conf", "study=mine", *TINY, "report.labels.balance=Traded", "out=lr=0.1"]) == 0

    def table(*words):
        assert main(["export", "lr=0.1", "table.md", *words]) == 0
        return Path("table.md").read_text(encoding="utf-8")

    assert "Fixed, old" in (text := table()) and "Traded" in text
    assert "as in the last sweep" in capsys.readouterr().err
    assert "Fixed, old" in (text := table("labels.balance=A, B = C")) and "A, B = C" in text
    assert "Fixed, old" in (text := table("study=mine", "-cd", "conf")) and "Traded" not in text
    assert "Fixed, old" not in table("study=null") + table("labels=null")
    assert "Traded" not in table("only.policy=classic", "only.problem.n=8")
    assert "Did you mean classic?" in refusal("export", "lr=0.1", "other.md", "baseline=clasic")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_subcommand_has_a_module_and_a_line_in_the_help(name, capsys):
    assert callable(importlib.import_module(f"saddlebench.pipeline.commands.{name}").run)
    assert main(["--help"]) == 0
    assert f"\n  saddlebench {name} " in capsys.readouterr().out
