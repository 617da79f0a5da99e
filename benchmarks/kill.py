"""Kill part of a sweep with SIGKILL at a seeded random moment, run the command again, and check what is stored.

A round passes when every run is in study.zarr once, no run that was stored at the kill has been written again, every
solution and trace equals an undisturbed sweep's, and the command has left no process behind. 100 rounds take about
ten minutes.
"""

import argparse
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import xarray as xr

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


def start_sweep(out, cluster):
    command = [Path(sys.executable).with_name("saddlebench"), *SWEEP, f"out={out}", *cluster]
    with out.with_suffix(".log").open("a") as log:
        return psutil.Popen(command, stdout=log, stderr=log)


def finish(driver, out, allowed):
    try:
        status = driver.wait(PATIENCE_SECONDS)
    finally:
        kill(family(driver))
    assert status in allowed, f"exit status {status}:\n{out.with_suffix('.log').read_text()}"


def stores(out):
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in out.glob("runs/*/*.zarr.zip")}


def results(out):
    study = xr.open_zarr(out / "study.zarr", chunks=None).drop_vars(CLOCKS).drop_attrs().load()
    return study, [np.concatenate([run.x, run.y]) for run in (open_run(out, name) for name in study.run)]


def play(out, kind, victim, rng, remote, expected):
    """One round. Returns how many runs were stored at the kill."""
    cluster = ["cluster.workers=2"]
    if kind == "remote":
        remote.start()
        cluster = ["cluster=remote", f"cluster.address={remote.address}", f"cluster.timeout={PATIENCE_SECONDS}"]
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
    before = stores(out)
    finish(driver, out, {"worker": {0}, "scheduler": {0, 1}}.get(victim, {0, -9}))
    try:
        wait_for(lambda: not any(map(is_alive, own)), "the driver's children to end")
    finally:
        kill(own)
    if kind == "remote" and victim in ("scheduler", "everything"):
        remote.stop()
        remote.start()

    finish(start_sweep(out, cluster), out, {0})
    after = stores(out)
    assert len(after) == RUNS, f"{len(after)} runs are stored"
    assert before.items() <= after.items(), "a finished run was done again"
    study, solutions = results(out)
    xr.testing.assert_identical(study, expected[0])
    np.testing.assert_array_equal(solutions, expected[1])
    return len(before)


def rounds(numbers, folder):
    """Yields each round's cluster, victim, and the runs stored at the kill or the AssertionError."""
    finish(start_sweep(folder / "undisturbed", ["cluster=serial"]), folder / "undisturbed", {0})
    expected, remote = results(folder / "undisturbed"), RemoteCluster()
    assert set(expected[0].status.values) == {"max_iter"}
    try:
        for number in numbers:
            kind, victim = VICTIMS[number % len(VICTIMS)]
            try:
                yield kind, victim, play(folder / str(number), kind, victim, random.Random(number), remote, expected)
            except AssertionError as error:
                remote.stop()
                yield kind, victim, error
    finally:
        remote.stop()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the number of the first round, which is its seed")
    options = parser.parse_args()
    numbers = range(options.first, options.first + options.rounds)
    played, midway, passed = Counter(), Counter(), Counter()
    with tempfile.TemporaryDirectory() as folder:
        for number, (kind, victim, outcome) in enumerate(rounds(numbers, Path(folder)), options.first):
            failed = isinstance(outcome, AssertionError)
            text = f"FAILED: {outcome}" if failed else f"{outcome} of {RUNS} stored at the kill"
            print(f"round {number}, {kind} {victim}: {text}", file=sys.stderr, flush=True)
            played[kind, victim] += 1
            passed[kind, victim] += not failed
            midway[kind, victim] += not failed and 0 < outcome < RUNS
    print("| Cluster | Killed | Rounds | Of these, with some but not all runs stored | Passed |\n|---|---|--:|--:|--:|")
    for key in sorted(played):
        print(f"| {key[0]} | {key[1]} | {played[key]} | {midway[key]} | {passed[key]} |")
    return int(passed.total() < played.total())


if __name__ == "__main__":
    sys.exit(main())
