import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from saddlebench.pipeline import memory, sweep

pytestmark = pytest.mark.usefixtures("folder")

LARGE = "problem.n=15000"


def test_the_limit_of_runs_can_be_raised(plan, refusal):
    assert "limit is 5" in refusal("seed=range(6)", "max_runs=5")
    assert len(plan("seed=range(6)", "max_runs=6").specs) == 6


def test_merged_runs_count_once(plan):
    assert len(plan("solver=halpern", "policy=glob(*)", "problem.n=5,5.0", "max_runs=1").specs) == 1


def test_each_file_counts(plan, refusal, write):
    for number in range(3):
        write(f"data/{number}.csv", f"1,2\n3,{number}\n")
    assert "would do 6 runs" in refusal("problem.path=data/*.csv", "policy=classic,guarded", "max_runs=5")


def test_tuning_counts_its_trials_and_one_value(plan, refusal):
    tuned = ["policy.ratio=1,2,3", "tune=policy.ratio", "tune_seeds=7,8", "seed=range(5)"]
    assert plan(*tuned, "max_runs=11").tuning
    assert "would do 11 runs" in refusal(*tuned, "max_runs=10")


def test_stored_runs_do_not_count(plan, refusal, monkeypatch):
    tiny = ["problem=basis_pursuit", "problem.n=8", "stop.max_iter=2", "cluster=serial", "report=false", "out=out"]
    sweep([*tiny, "seed=0,1"])
    assert plan(*tiny, "seed=0,1,2", "max_runs=1")
    assert "would do 3 runs" in refusal(*tiny, "seed=0,1,2", "max_runs=1", "rerun=true")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1")
    assert plan(*tiny, "seed=0,1")
    assert "memory" in refusal(*tiny, "seed=0,1,2")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these")
@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_memory_under_ulimit(executable, flag):
    command = ["sh", "-c", f'ulimit {flag} 4000000 && exec "$@"', "sh", executable, LARGE]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and f"`ulimit {flag}` leaves" in done.stderr, done.stderr


@pytest.mark.parametrize("job", [{"MEM_PER_NODE": "2048"}, {"MEM_PER_CPU": "1024", "CPUS_ON_NODE": "2"}])
def test_memory_inside_a_slurm_job(plan, refusal, monkeypatch, job):
    for name, value in job.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert "Slurm job's allocation" in refusal(LARGE)
    assert plan(LARGE, "cluster=slurm", "cluster.memory=64GB").specs


def test_memory_inside_a_real_slurm_job(executable):
    module = runpy.run_path(str(Path(__file__).resolve().parents[4] / "benchmarks" / "_slurm.py"))
    if reason := module["why_not"]():
        pytest.skip(reason)
    log = Path("job.log")
    with module["Slurm"]() as slurm:
        slurm.run("sbatch", "--mem=1G", f"--output={log}", f"--wrap={shlex.quote(executable)} {LARGE}; echo status $?")
        slurm.wait_for(lambda: log.exists() and "status" in log.read_text())
    assert "Slurm job's allocation leaves" in log.read_text() and "status 2" in log.read_text()


@pytest.mark.parametrize(
    ("own", "file"),
    [
        ("0::/slurm/job_7/step_0", "slurm/job_7/memory.max"),
        ("5:cpu:/\n4:memory:/slurm/job_7", "memory/slurm/job_7/memory.limit_in_bytes"),
        ("4:memory:/docker/unseen", "memory/memory.limit_in_bytes"),
    ],
)
def test_memory_inside_a_cgroup(refusal, write, monkeypatch, folder, own, file):
    write("cgroups/slurm/job_7/step_0/memory.max", "max\n")
    write(f"cgroups/{file}", f"{2 << 30}\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", write("own", own))
    monkeypatch.setattr(memory, "_CGROUPS", folder / "cgroups")
    assert "cgroup" in refusal(LARGE)
