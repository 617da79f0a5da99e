"""Strike a sweep at a seeded random moment, run the command again, and check what is stored.

The faults are SIGKILL of a part of it, `scancel` of its jobs on a real Slurm, and a burst of HTTP 503 from its S3
server, both on loopback. A round passes when every run is in study.zarr once, no run that was stored at the fault has
been written again, every solution and trace equals an undisturbed sweep's, and the command has left no process, job or
key behind. 100 rounds take about a quarter of an hour. Without Slurm its rounds are left out, and the table says so.
"""

import argparse
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path

import numpy as np
import psutil
import xarray as xr
from _flaky_s3 import FlakyS3
from _slurm import Slurm, why_not

from saddlebench.storage import open_run

RUNS = 18
SWEEP = [
    "problem=basis_pursuit",
    "problem.n=40",
    "policy=classic,balance,backtrack",
    f"seed=range({RUNS // 3})",
    "stop.tol=1e-300",
    "stop.max_iter=100",
    "run.checkpoint_seconds=0.01",
    "report=false",
]
# A local cluster's scheduler lives in the driver.
VICTIMS = [
    ("remote", "worker"),
    ("remote", "driver"),
    ("remote", "scheduler"),
    ("local", "everything"),
    ("local", "worker"),
    ("local", "driver"),
    ("remote", "everything"),
    ("slurm", "scancel"),
    ("s3", "503"),
    ("slurm", "driver"),
]
CLOCKS = ["seconds", "wall_seconds", "elapsed", "seconds_to", "created"]
PATIENCE_SECONDS = 300


def family(process):
    with suppress(psutil.NoSuchProcess):
        return [process, *process.children(recursive=True)] if process.poll() is None else []
    return []


def kill(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def is_worker(process):
    with suppress(psutil.NoSuchProcess):
        return "spawn_main" in " ".join(process.cmdline())
    return False


def wait_for(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(0.005)


class RemoteCluster:
    """`dask scheduler` and two `dask worker` processes on loopback, started again when they have been killed."""

    def __init__(self):
        with socket.create_server(("127.0.0.1", 0)) as server:
            self.address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        self.processes = []

    def start(self):
        if not self.processes:
            self.scheduler = self._dask("scheduler", "--port", self.address.rpartition(":")[2])
            self.workers = self._dask("worker", self.address, "--nworkers", "2", "--nthreads", "1")
            self.processes = [self.scheduler, self.workers]

    def members(self):
        return [member for process in self.processes for member in family(process)]

    def stop(self):
        kill(self.members())
        for process in self.processes:
            process.wait()
        self.processes = []

    @staticmethod
    def _dask(*arguments):
        loopback = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        return psutil.Popen([sys.executable, "-m", "dask", *arguments, *loopback], stderr=subprocess.DEVNULL)


class Services(ExitStack):
    """Each is started when a round first needs it."""

    @cached_property
    def remote(self):
        self.callback((remote := RemoteCluster()).stop)
        return remote

    @cached_property
    def slurm(self):
        return self.enter_context(Slurm())

    @cached_property
    def s3(self):
        return self.enter_context(FlakyS3())


def start_sweep(out, keys, url=None):
    command = [Path(sys.executable).with_name("saddlebench"), *SWEEP, f"out={url or out}", *keys]
    with out.with_suffix(".log").open("a") as log:
        return psutil.Popen(command, cwd=out.parent, stdout=log, stderr=log)


def finish(driver, out, allowed):
    try:
        status = driver.wait(PATIENCE_SECONDS)
    finally:
        kill(family(driver))
    assert status in allowed, f"exit status {status}:\n{out.with_suffix('.log').read_text()}"


def stores(out):
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in out.glob("runs/*/*.zarr.zip")}


def results(out, options=None):
    study = (
        xr.open_zarr(f"{out}/study.zarr", chunks=None, storage_options=options).drop_vars(CLOCKS).drop_attrs().load()
    )
    return study, [np.concatenate([run.x, run.y]) for run in (open_run(out, name, options) for name in study.run)]


def compare(found, expected):
    xr.testing.assert_identical(found[0], expected[0])
    np.testing.assert_array_equal(found[1], expected[1])


def play_on_s3(out, rng, s3, expected):
    """The command must ride out the burst. So must the next, whose burst comes as it reads what is stored."""
    url, refused = f"s3://bucket/{out.name}", s3.refused
    keys = ["cluster.workers=2", *(f"+storage_options.{name}='{value}'" for name, value in s3.options.items())]

    def uploads():
        return [path for path in s3.uploads if path.startswith(f"/bucket/{out.name}/runs/")]

    driver, stored = start_sweep(out, keys, url), rng.randint(1, RUNS)
    wait_for(lambda: driver.poll() is not None or len(uploads()) >= stored, "the moment")
    s3.refuse_for(rng.uniform(1, 15))
    before = len(uploads())
    finish(driver, out, {0})
    assert s3.refused > refused, "the burst met no request"

    s3.files.rm(f"{url}/study.zarr", recursive=True)
    seconds = rng.uniform(1, 15)

    def begins_the_burst(method, path):
        if is_a_run := method == "GET" and path.endswith(".zip"):
            s3.refuse_for(seconds)
        return is_a_run

    s3.refuses = begins_the_burst
    finish(start_sweep(out, keys, url), out, {0})
    s3.refuse_for(0)
    assert len(uploads()) == len(set(uploads())) == RUNS, f"{len(uploads())} uploads of {len(set(uploads()))} runs"
    assert "damaged" not in out.with_suffix(".log").read_text()
    compare(results(url, s3.options), expected)
    return before


def play(out, kind, victim, rng, services, expected):
    """One round. Returns how many runs were stored at the fault."""
    if kind == "s3":
        return play_on_s3(out, rng, services.s3, expected)
    cluster, remote = ["cluster.workers=2"], services.remote
    if kind == "remote":
        remote.start()
        cluster = ["cluster=remote", f"cluster.address={remote.address}", f"cluster.timeout={PATIENCE_SECONDS}"]
    elif kind == "slurm":
        services.slurm.clear()
        cluster += ["cluster=slurm", "cluster.host=127.0.0.1"]
    driver = start_sweep(out, cluster)

    def everyone():
        return family(driver) + (remote.members() if kind == "remote" else [])

    # From the start of the cluster to the writing of study.zarr.
    stored = max(rng.randint(-1, RUNS), 0)
    begun = out.exists if victim != "scheduler" else (out / "sweeps").exists
    wait_for(lambda: driver.poll() is not None or (begun() and len(stores(out)) >= stored), "the moment")
    time.sleep(rng.uniform(0, 0.03 if stored else 1.0))

    own = family(driver)
    workers = [process for process in everyone() if is_worker(process)]
    pick = rng.random()
    match victim:
        case "worker":
            kill(workers[int(pick * len(workers)) :][:1])
        case "driver":
            kill(own[:1])
        case "scheduler":
            kill([remote.scheduler])
        case "everything":
            kill(everyone())
        case "scancel":
            wait_for(lambda: driver.poll() is not None or services.slurm.jobs(), "a job")
            # One job or all, with the warning that a walltime gives or without any.
            if jobs := services.slurm.jobs()[: 1 if pick < 0.5 else None]:
                services.slurm.run("scancel", *rng.choice([[], ["--full", "--signal=KILL"]]), *jobs)
    before = stores(out)
    finish(driver, out, {"worker": {0}, "scancel": {0}, "scheduler": {0, 1}}.get(victim, {0, -9}))
    try:
        wait_for(lambda: not any(map(is_alive, own)), "the driver's children to end")
    finally:
        kill(own)
    if kind == "slurm":
        wait_for(lambda: not services.slurm.jobs(), "the jobs to end")
        assert not any(out.parent.glob(".saddlebench-keys*")), "the keys were left behind"
    if kind == "remote" and victim in ("scheduler", "everything"):
        remote.stop()
        remote.start()

    finish(start_sweep(out, cluster), out, {0})
    after = stores(out)
    assert len(after) == RUNS, f"{len(after)} runs are stored"
    assert before.items() <= after.items(), "a finished run was done again"
    compare(results(out), expected)
    return len(before)


def rounds(numbers, folder):
    """Yields each round's cluster, victim, and the runs stored at the fault or the AssertionError; None if left out."""
    finish(start_sweep(folder / "undisturbed", ["cluster=serial"]), folder / "undisturbed", {0})
    expected = results(folder / "undisturbed")
    assert set(expected[0].status.values) == {"max_iter"}
    with Services() as services:
        for number in numbers:
            kind, victim = VICTIMS[number % len(VICTIMS)]
            if kind == "slurm" and why_not():
                yield kind, victim, None
                continue
            try:
                yield kind, victim, play(folder / str(number), kind, victim, random.Random(number), services, expected)
            except AssertionError as error:
                services.remote.stop()
                yield kind, victim, error


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the number of the first round, which is its seed")
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.rounds)
    played, midway, passed = Counter(), Counter(), Counter()
    left_out = 0
    with tempfile.TemporaryDirectory() as folder:
        for number, (kind, victim, outcome) in enumerate(rounds(numbers, Path(folder)), options.first):
            if outcome is None:
                left_out += 1
                continue
            failed = isinstance(outcome, AssertionError)
            text = f"FAILED: {outcome}" if failed else f"{outcome} of {RUNS} stored at the fault"
            print(f"round {number}, {kind} {victim}: {text}", file=sys.stderr, flush=True)
            played[kind, victim] += 1
            passed[kind, victim] += not failed
            midway[kind, victim] += not failed and 0 < outcome < RUNS
    print("| Cluster | Fault | Rounds | Of these, with some but not all runs stored | Passed |\n|---|---|--:|--:|--:|")
    for key in sorted(played):
        print(f"| {key[0]} | {key[1]} | {played[key]} | {midway[key]} | {passed[key]} |")
    if left_out:
        print(f"\n{left_out} rounds on Slurm were left out: {why_not()}.")
    return int(passed.total() < played.total())


if __name__ == "__main__":
    sys.exit(main())
