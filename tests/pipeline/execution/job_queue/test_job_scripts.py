"""The other batch systems, as far as they can be tried without them: their scripts, and stand-ins for qsub and qdel."""

import asyncio
import os
import signal
from contextlib import suppress

import dask
import pytest
from distributed import Nanny

from saddlebench.pipeline.execution.job_queue import autoscaler
from saddlebench.pipeline.execution.job_queue.cluster import cluster_class
from saddlebench.pipeline.execution.job_queue.scripts import cluster_arguments
from saddlebench.pipeline.execution.settings import Cluster
from saddlebench.pipeline.execution.worker_setup import dask_setup
from saddlebench.pipeline.spec import InputError, Tally

pytest.importorskip("dask_jobqueue")

QSUB = """#!/bin/sh
cd "$(dirname "$0")"
script=$(mktemp job.XXXXXX)
cp "$1" "$script"
setsid sh "$script" > "$script.log" 2>&1 < /dev/null &
echo $! >> submitted
echo "$!.server"
"""
QDEL = """#!/bin/sh
for job; do echo "$job" >> "$(dirname "$0")/cancelled"; kill -9 "-$job"; done
"""


def script(scheduler, **keys):
    keys = {"queue": "long", "account": "lab7", "walltime": "1-02:30:30", "memory": "4GiB", "processes": 2} | keys
    arguments = cluster_arguments(Cluster("slurm", scheduler=scheduler, security=False, **keys), threads=2)
    for name in ("n_workers", "scheduler_options"):
        del arguments[name]
    return cluster_class(scheduler).job_cls("tcp://127.0.0.1:1", "name", **arguments).job_script()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("scheduler", "prefix", "lines"),
    [
        ("slurm", "#SBATCH ", ["-p long", "-A lab7", "-t 1-02:30:30", "--cpus-per-task=4", "--mem=4G"]),
        ("pbs", "#PBS ", ["-q long", "-A lab7", "-l walltime=26:30:30", "-l select=1:ncpus=4:mem=4096MB"]),
        ("moab", "#PBS ", ["-q long", "-A lab7", "-l walltime=26:30:30", "-l nodes=1:ppn=4,mem=4096mb"]),
        ("sge", "#$ ", ["-q long", "-A lab7", "-l h_rt=26:30:30", "-l mem_free=1024M", "-pe smp 4"]),
        ("lsf", "#BSUB ", ["-q long", '-P "lab7"', "-W 26:31", "-n 4", '-R "span[hosts=1]"']),
        ("oar", "#OAR ", ["-q long", "--project lab7", "-l /nodes=1/core=4,walltime=26:30:30"]),
    ],
)
def test_each_system_is_asked_in_its_own_terms(scheduler, prefix, lines):
    assert {prefix + line for line in lines} <= set(script(scheduler).splitlines())


def test_htcondor_gets_a_disk_a_group_and_a_limit_and_has_no_queue():
    lines = script("htcondor", queue=None).splitlines()
    assert {"MY.DaskWorkerDisk = 1000000000", "accounting_group = lab7"} <= set(lines)
    assert "periodic_remove = JobStatus == 2 && time() - EnteredCurrentStatus > 95430" in lines
    with pytest.raises(InputError, match="HTCondor has no queues"):
        script("htcondor")


@pytest.mark.parametrize(
    ("given", "asked"), [("01:00:00", "01:00"), ("2-0", "48:00"), ("1-1:5", "25:05"), ("3:30", "3:30"), (90, "90")]
)
def test_a_short_walltime_keeps_the_systems_own_meaning(given, asked):
    assert f"#BSUB -W {asked}\n" in script("lsf", walltime=given)


def test_the_users_options_and_dasks_config_stand():
    cluster_class("sge")
    site = {"jobqueue.sge.resource-spec": "h_vmem=9G", "jobqueue.sge.worker-extra-args": ["--lifetime", "1h"]}
    with dask.config.set(site):
        text = script("sge", interface="lo", options={"job_extra_directives": ["-pe shm 4"], "python": "srun python"})
    assert all(part in text for part in ("-l h_vmem=9G", "-pe shm 4", "--lifetime 1h", "--interface lo", "srun python"))
    assert not any(part in text for part in ("mem_free", "smp"))


def test_a_worker_gets_our_settings_and_only_the_address_that_leads_to_the_scheduler(monkeypatch):
    async def prepared(**options):
        dask_setup(nanny := Nanny("tls://127.0.0.1:1", **options))
        await nanny.close()
        return nanny

    monkeypatch.setattr(signal, "signal", lambda *_: None)
    nanny = asyncio.run(prepared())
    assert nanny.worker_kwargs["host"] == "127.0.0.1"
    assert dask.config.get("distributed.worker.memory.pause", config=nanny.config) is False
    assert asyncio.run(prepared(interface="lo")).worker_kwargs["host"] is None


@pytest.fixture
def batch_system(tmp_path, monkeypatch):
    """Stand-ins that run a job at once, in its own process group."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, text in {"qsub": QSUB, "qdel": QDEL, "submitted": "", "cancelled": ""}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    yield folder
    for job in set(jobs(folder, "submitted")) - set(jobs(folder, "cancelled")):
        with suppress(ProcessLookupError):
            os.killpg(job, 9)


def jobs(folder, name):
    return sorted(map(int, (folder / name).read_text().split()))


def test_where_the_queue_is_not_asked_a_job_whose_worker_stays_away_is_replaced(lab, batch_system, monkeypatch):
    monkeypatch.setattr(autoscaler, "_GONE_AFTER_SECONDS", 0.5)
    lab.source.write_text(lab.source.read_text().replace("os.kill(os.getpid(), ", "os.killpg(0, "))
    cluster = {"name": "slurm", "scheduler": "pbs", "workers": 1, "host": "127.0.0.1", "timeout": 120}
    assert lab.execute([lab.spec(fault="die", times=1)], cluster=cluster) == Tally(1, 0, 1, 0)
    assert len(jobs(batch_system, "submitted")) == 2
    assert jobs(batch_system, "submitted") == jobs(batch_system, "cancelled")


def test_a_batch_system_needs_its_own_command(lab, batch_system, monkeypatch):
    monkeypatch.setenv("PATH", str(batch_system))
    with pytest.raises(InputError, match="bsub, which is not on the PATH"):
        lab.execute([lab.spec()], cluster={"name": "slurm", "scheduler": "lsf"})
