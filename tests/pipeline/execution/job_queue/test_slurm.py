"""Against a real Slurm. benchmarks/slurm.py has the cases that take minutes."""

import functools
import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import xarray as xr

from saddlebench.pipeline.execution.job_queue import autoscaler, batch_system
from saddlebench.pipeline.spec import InputError, Tally
from saddlebench.storage import open_run

pytest.importorskip("dask_jobqueue")

SLURM = {"name": "slurm", "workers": 1, "memory": "2GB", "host": "127.0.0.1", "timeout": 120}
KEYS = ["cluster=slurm", "cluster.host=127.0.0.1"]


@pytest.fixture(scope="module")
def daemons():
    module = runpy.run_path(str(Path(__file__).resolve().parents[4] / "benchmarks" / "_slurm.py"))
    if reason := module["why_not"]():
        pytest.skip(reason)
    with module["Slurm"]() as slurm:
        yield slurm


@pytest.fixture
def slurm(daemons, lab):
    yield daemons
    try:
        daemons.wait_for(lambda: not daemons.jobs() and not list(lab.folder.glob(".saddlebench-keys*")), 40)
    finally:
        daemons.clear()


def test_a_run_outlives_its_job_and_ctrl_c_ends_the_sweep(lab, slurm, processes):
    """scancel sends the SIGTERM of a walltime. With no retries, the run survives only through a checkpoint."""
    run = "stop.max_iter=60", "stop.tol=1e-14", "problem.pause=0.02", "run.retries=0", "seed=range(50)"
    command = processes.start(lab.command(*KEYS, "cluster.workers=1", *run))
    processes.wait_for(lambda: lab.seeds("began"))
    worker = psutil.Process(lab.events("began")[0][1])
    members = psutil.Process(command.pid), worker, worker.parent()
    listening = {link.laddr.ip for member in members for link in member.net_connections() if link.status == "LISTEN"}
    arguments = worker.parent().cmdline()
    slurm.run("scancel", *slurm.jobs())
    processes.wait_for(lambda: len(lab.seeds("began")) > 1)
    os.killpg(command.pid, signal.SIGINT)

    assert command.wait(60) == 130, command.output()
    assert listening == {"127.0.0.1"}
    assert any(argument.startswith("tls://127.0.0.1") for argument in arguments)
    (seed, first, _), (same_seed, second, _) = lab.events("began")[0], lab.events("ended")[0]
    assert (same_seed, lab.seeds("began").count(seed), first == second) == (seed, 1, False)
    assert xr.open_zarr(f"{lab.out}/study.zarr").status.values.tolist() == ["max_iter"]
    assert "another takes its place" in command.output()
    assert "Traceback" not in command.output()


@pytest.mark.parametrize(("number", "status"), [(signal.SIGHUP, 129), (signal.SIGKILL, -9)])
def test_every_way_of_stopping_cancels_more_jobs_than_files_may_be_open(lab, slurm, processes, number, status):
    (lab.folder / "cluster").mkdir()
    (lab.folder / "cluster/site.yaml").write_text("defaults: [slurm]\nqueue: down\nwalltime: 1:00:00\nworkers: 60\n")
    sweep = lab.command("cluster=site", "cluster.host=127.0.0.1", "seed=range(60)")
    heed_hang_up = functools.partial(signal.signal, signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    command = processes.start(["sh", "-c", 'ulimit -n 48; exec "$@"', "-", *sweep], preexec_fn=heed_hang_up)
    slurm.wait_for(lambda: len(slurm.jobs()) == 60 or command.poll() is not None)
    assert set(slurm.jobs(field="%l")) == {"1:00:00"}, command.output()
    assert [key.stat().st_mode & 0o077 for key in lab.folder.glob(".saddlebench-keys*/key")] == [0]
    os.killpg(command.pid, number)
    assert command.wait(60) == status
    assert "Traceback" not in command.output()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"walltime": "03:00:00"}, r"can never start. Slurm says: Partition.*cluster.walltime"),
        ({"queue": "paid", "account": "bad"}, r"can never start. Slurm says: .*ccount.* Check cluster.account"),
        ({"queue": "absent"}, "refused a job: .*invalid partition"),
        ({"options": {"job_script_prologue": ["echo no such module", "exit 3"]}}, r"slurm-\d+.out ends:\n  no such"),
    ],
)
def test_a_job_that_cannot_serve_ends_the_sweep_with_the_reason(lab, slurm, keys, message, monkeypatch):
    monkeypatch.setattr(batch_system.Status, "confirmation_seconds", 0)
    with pytest.raises(InputError, match=message):
        lab.execute([lab.spec()], cluster=SLURM | keys)


def test_a_sweep_waits_for_the_controller_explains_the_wait_and_replaces_a_cancelled_job(
    lab, slurm, capsys, monkeypatch
):
    def has_said(text):
        said.append(capsys.readouterr().err)
        return text in "".join(said) or sweep.done()

    said = []
    monkeypatch.setattr(autoscaler, "_EXPLAIN_AFTER_SECONDS", 0)
    specs = [lab.spec(0), lab.spec(1, fault="die")]
    slurm.stop_controller()
    with ThreadPoolExecutor() as threads:
        sweep = threads.submit(lab.execute, specs, cluster=SLURM | {"queue": "down"}, run={"retries": 0})
        slurm.wait_for(lambda: has_said("Unable to contact slurm controller"))
        slurm.start_controller()
        slurm.wait_for(lambda: has_said("1 job waits in the queue: PartitionDown"))
        slurm.run("scancel", *slurm.jobs())
        slurm.wait_for(lambda: has_said("ended (CANCELLED) before"))
        slurm.run("scontrol", "update", "PartitionName=down", "State=UP")
        assert sweep.result() == Tally(2, 0, 1, 1)
    slurm.run("scontrol", "update", "PartitionName=down", "State=DOWN")
    assert f"Its log {lab.folder}/slurm-" in open_run(lab.out, specs[1].run).message


def test_importing_dask_jobqueue_leaves_ctrl_c_alone_and_works_in_a_thread():
    code = """
import signal
from concurrent.futures import ThreadPoolExecutor
from saddlebench.pipeline.execution.job_queue.cluster import cluster_class
ThreadPoolExecutor().submit(cluster_class, "slurm").result()
assert signal.getsignal(signal.SIGINT) in (signal.default_int_handler, signal.SIG_IGN)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_importing_dask_jobqueue_in_the_main_thread_keeps_the_handler_of_ctrl_c():
    code = """
import signal
from saddlebench.pipeline.execution.job_queue.cluster import cluster_class
signal.signal(signal.SIGINT, print)
cluster_class("slurm")
assert signal.getsignal(signal.SIGINT) is print
"""
    subprocess.run([sys.executable, "-c", code], check=True)
