import os
import resource
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import dask
import numpy as np
import psutil
import pytest
import xarray as xr
from distributed.system import MEMORY_LIMIT

from saddlebench.pipeline.execution.os_limits import local_workers
from saddlebench.pipeline.spec import InputError, Tally
from saddlebench.storage import open_run, open_study

LOCAL = {"name": "local", "workers": 2}


def test_a_run_that_ends_its_worker_takes_no_other_with_it(lab):
    faults = {3: "die", 15: "swell"}
    specs = [lab.spec(seed, fault=faults.get(seed, "")) for seed in range(30)]
    environment = dict(os.environ)
    tally = lab.execute(specs, cluster=LOCAL | {"memory_limit": "600MB"}, run={"retries": 0})

    assert tally == Tally(30, 0, 28, 2)
    assert [seed for seed, status in lab.statuses().items() if status == "failed"] == [3, 15]
    assert sorted(lab.seeds("began")) == list(range(30))
    assert "run out of memory" in open_run(lab.out, specs[15].run).message
    assert not any(psutil.pid_exists(pid) for _, pid, _ in lab.events("began"))
    assert os.environ == environment


def test_runs_too_large_to_fit_together_take_turns(lab):
    lab.execute([lab.spec(seed, memory=MEMORY_LIMIT // 2, pause=0.01) for seed in range(3)], cluster=LOCAL)
    assert [line.split()[0] for line in lab.log.read_text().splitlines()] == ["built", "began", "ended"] * 3


@pytest.mark.parametrize(("number", "cluster"), [(signal.SIGINT, "local"), (signal.SIGTERM, "serial")])
def test_a_signal_stops_the_command_cleanly(lab, processes, number, cluster):
    command = processes.start(
        lab.command("seed=range(200)", "stop.max_iter=9", "problem.pause=0.01", f"cluster={cluster}")
    )
    processes.wait_for(lambda: len(lab.seeds("ended")) > 3)
    family = [psutil.Process(command.pid), *psutil.Process(command.pid).children(recursive=True)]
    listening = {link.laddr.ip for member in family for link in member.net_connections() if link.status == "LISTEN"}
    os.killpg(command.pid, number)

    assert command.wait(60) == 128 + number
    assert listening == ({"127.0.0.1"} if cluster == "local" else set())
    assert "Traceback" not in command.output()
    study = xr.open_zarr(f"{lab.out}/study.zarr")
    assert sorted(study.seed.values) == sorted(lab.seeds("ended"))
    assert set(study.status.values) == {"max_iter"}


def test_a_killed_run_resumes_to_the_same_iterates(lab, processes):
    run = "policy=balance", "stop.max_iter=60", "stop.tol=1e-14", "problem.pause=0.02", "cluster=serial"
    command = lab.command(*run, "run.checkpoint_seconds=0.1")
    killed = processes.start(command)
    processes.wait_for(lambda: any(Path(lab.out).glob("checkpoints/*.npz")))
    processes.kill(killed)
    assert processes.start(command).wait(120) == 0

    assert (lab.seeds("began"), lab.seeds("ended")) == ([0], [0])
    assert not any(Path(lab.out).glob("checkpoints/*.npz"))
    resumed = open_run(lab.out, open_study(lab.out).run)
    lab.execute([spec := lab.spec(policy="Balance", max_iter=60)], out="undisturbed")
    expected = open_run("undisturbed", spec.run)
    np.testing.assert_array_equal(resumed.x, expected.x)
    xr.testing.assert_identical(resumed.trace.drop_vars("elapsed"), expected.trace.drop_vars("elapsed"))


def test_two_commands_share_one_out_and_a_script_needs_no_main_guard(lab, processes):
    keys = "stop.max_iter=9", "problem.pause=0.005"
    script = lab.folder / "script.py"
    arguments = lab.command("seed=range(10,40)", *keys, "cluster.workers=1")[1:]
    script.write_text(f"from saddlebench.pipeline import sweep\nprint('script ran')\nsweep({arguments!r})")
    first = processes.start([sys.executable, script])
    second = processes.start(lab.command("seed=range(30)", *keys, "cluster=serial"))
    assert (first.wait(120), second.wait(120)) == (0, 0), first.output() + second.output()
    assert first.output().count("script ran") == 1
    assert sorted(xr.open_zarr(f"{lab.out}/study.zarr").seed.values) == list(range(40))


def test_a_worker_killed_as_it_starts_is_started_again_and_a_run_may_start_processes(lab):
    def kill_the_first_worker():
        while not done.is_set():
            for child in set(psutil.Process().children()) - others:
                with suppress(psutil.Error):
                    if "spawn_main" in " ".join(child.cmdline()):
                        child.kill()
                        return True
            time.sleep(0.005)
        return False

    specs = [lab.spec(0, fault="pool"), lab.spec(1, fault="spawn")]
    others, done = set(psutil.Process().children()), threading.Event()
    with ThreadPoolExecutor() as threads:
        killer = threads.submit(kill_the_first_worker)
        try:
            assert lab.execute(specs, cluster=LOCAL, run={"retries": 0}) == Tally(2, 0, 2, 0)
        finally:
            done.set()
    assert killer.result()
    assert sorted(lab.seeds("struck")) == [0, 1]


def test_an_out_in_the_commands_memory_is_refused(lab):
    with pytest.raises(InputError, match="does not see out=memory://x"):
        lab.execute([lab.spec()], cluster=LOCAL, out="memory://x")


def test_an_unusable_temporary_folder_gets_one_message(lab):
    with dask.config.set({"temporary-directory": f"{lab.log}/below"}), pytest.raises(InputError, match="DASK_TEMP"):
        lab.execute([lab.spec()], cluster=LOCAL)


def test_too_few_open_files_get_one_message_or_fewer_workers(lab, monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (48, 48))
    monkeypatch.setattr(resource, "setrlimit", lambda *_: None)
    with pytest.raises(InputError, match=r"8 local workers need .* the limit is 48. Raise it with ulimit -n"):
        lab.execute([lab.spec(seed) for seed in range(8)], cluster=LOCAL | {"workers": 8})
    assert local_workers(None, runs=8, threads=1) == 1


def test_the_default_number_of_workers_keeps_to_a_batch_allocation(monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "1")
    assert local_workers(None, runs=8, threads=1) == 1
