"""Cases on a real Slurm, on loopback, that take too long for the tests. They check what happens, not how fast.

walltime    a run that is longer than its job's one minute finishes, without a retry, with the undisturbed iterates
too_short   where it may save no checkpoint, it fails with a message that names the walltime
small_jobs  jobs of 340 MB, which Dask would pause, finish a sweep from an empty kernel cache
many_jobs   Ctrl-C cancels 600 jobs under `ulimit -n 1024`
outage      Ctrl-C while the controller is down still cancels the jobs, once it is back
inside      a local sweep in a job of its own saves its runs at that job's SIGTERM

All take about six minutes. They need root and the packages that _slurm.py names.
"""

import argparse
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
from _slurm import Slurm, why_not

from saddlebench.storage import open_run, open_study

COMMAND = [str(Path(sys.executable).with_name("saddlebench")), "report=false", "out=out"]
ON_SLURM = ["cluster=slurm", "cluster.host=127.0.0.1"]
LONG = ["--config-dir", ".", "problem=slow", "stop.tol=1e-300", "stop.max_iter=200", "trace.every=1", "run.retries=0"]
SLOW_PROBLEM = """
import os, time
from saddlebench.solvers.problems import BasisPursuit

class Slow(BasisPursuit):
    def measure(self, point):
        open("began", "w").close()
        time.sleep(float(os.environ["PAUSE"]))
        return super().measure(point)
"""


def start(*keys, pause=0.6, shell="", **environment):
    Path("slow.py").write_text(SLOW_PROBLEM)
    Path("problem").mkdir(exist_ok=True)
    Path("problem/slow.yaml").write_text("name: slow\n_target_: slow.Slow\nn: 40\n")
    with Path("log").open("a") as log:
        return subprocess.Popen(
            ["sh", "-c", f'{shell}\nexec "$@"', "-", *COMMAND, *keys],
            stdout=log,
            stderr=log,
            env=os.environ | {"PAUSE": str(pause)} | environment,
            start_new_session=True,
        )


def finish(command, status):
    try:
        assert command.wait(600) == status, f"exit status {command.returncode}:\n{Path('log').read_text()}"
    finally:
        command.kill()
    assert "Traceback" not in Path("log").read_text(), Path("log").read_text()


def only_run():
    return open_run("out", open_study("out").run)


def walltime(slurm):
    finish(start(*LONG, *ON_SLURM, "cluster.walltime='00:01:00'"), 0)
    assert slurm.jobs("timeout"), "no job reached its walltime"
    resumed = only_run().x
    finish(start(*LONG, "cluster=serial", "rerun=true", pause=0), 0)
    np.testing.assert_array_equal(resumed, only_run().x)


def too_short(slurm):
    finish(start(*LONG, *ON_SLURM, "cluster.walltime='00:01:00'", "run.checkpoint_seconds=null"), 1)
    assert "Raise cluster.walltime" in only_run().message, only_run().message


def small_jobs(slurm):
    keys = "problem.n=50", "policy=classic,balance", "seed=range(3)", "cluster.workers=1", "cluster.memory=340MB"
    finish(start(*ON_SLURM, *keys, NUMBA_CACHE_DIR=str(Path("cache").absolute())), 0)
    assert open_study("out").sizes["run"] == 6


def many_jobs(slurm):
    keys = "problem.n=5", "seed=range(600)", "cluster.workers=600", "cluster.queue=down"
    command = start(*ON_SLURM, *keys, shell="ulimit -n 1024")
    slurm.wait_for(lambda: len(slurm.jobs()) == 600)
    os.killpg(command.pid, signal.SIGINT)
    finish(command, 130)
    assert not slurm.jobs()


def outage(slurm):
    command = start(*ON_SLURM, "problem.n=5", "cluster.queue=down")
    slurm.wait_for(slurm.jobs)
    slurm.stop_controller()
    os.killpg(command.pid, signal.SIGINT)
    finish(command, 130)
    assert "keeps trying" in Path("log").read_text()
    slurm.start_controller()


def inside(slurm):
    finish(start(*LONG, "dry_run=true"), 0)
    slurm.run("sbatch", "--output=log", "--wrap", f"PAUSE=0.6 exec {shlex.join([*COMMAND, *LONG])}")
    slurm.wait_for(Path("began").exists)
    time.sleep(3)
    slurm.run("scancel", *slurm.jobs())
    slurm.wait_for(lambda: not slurm.jobs())
    assert "Traceback" not in Path("log").read_text(), Path("log").read_text()
    finish(start(*LONG, pause=0), 0)
    assert "1 from a checkpoint" in Path("log").read_text(), Path("log").read_text()


def main():
    cases = {case.__name__: case for case in (walltime, too_short, small_jobs, many_jobs, outage, inside)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=cases, default=list(cases))
    names, failures = parser.parse_args().only, 0
    if reason := why_not():
        return f"Slurm cannot be started: {reason}."
    print("| Case | Outcome | Seconds |\n|---|---|--:|")
    with Slurm() as slurm:
        for name in names:
            began, outcome = time.monotonic(), "passed"
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                try:
                    cases[name](slurm)
                    slurm.wait_for(lambda: not slurm.jobs(), 40)
                    assert not any(Path().glob(".saddlebench-keys*")), "the keys were left behind"
                except (AssertionError, subprocess.TimeoutExpired) as error:
                    failures, outcome = failures + 1, f"FAILED: {error}"
                slurm.clear()
            print(f"| {name} | {outcome} | {time.monotonic() - began:.0f} |", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
