import hashlib
import importlib
import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from saddlebench.pipeline.execution import execute
from saddlebench.pipeline.spec import Execution, RunSpec
from saddlebench.storage import open_study


class Lab:
    """A folder with the user's probe problem, its log and a study."""

    def __init__(self, folder):
        self.folder, self.out, self.log = folder, str(folder / "out"), folder / "log"
        self.source = Path(shutil.copy(Path(__file__).with_name("probe_problem.py"), folder))
        self.log.touch()

    def spec(self, seed=0, policy="Classic", max_iter=20, memory=0, **problem):
        config = {
            "solver": {"name": "pdhg", "_target_": "saddlebench.solvers.methods.PDHG"},
            "policy": {"name": policy.lower(), "_target_": f"saddlebench.solvers.policies.{policy}"},
            "problem": {"name": "probe", "_target_": "probe_problem.Probe", "n": 8, "log": str(self.log), **problem},
            "seed": seed,
            "kernel": True,
            "threads": 1,
            "stop": {"rule": "error", "tol": 1e-14, "max_iter": max_iter, "max_seconds": None},
            "trace": {"every": None, "snapshots": 0},
            "read": {},
        }
        lineage, instance = digest(config), digest([config["problem"], seed])
        run = digest([lineage, self.source.read_text()])
        return RunSpec(run, lineage, instance, config, memory_bytes=memory, user_files=(str(self.source),))

    def execute(self, specs, client=None, **settings):
        settings = Execution(**{"out": self.out} | settings)
        return execute(specs, settings, sweep_record={"command": "saddlebench"}, client=client)

    def events(self, kind):
        """(seed, process id, time) of each."""
        lines = [line.split() for line in self.log.read_text().splitlines()]
        return [(int(seed), int(pid), float(when)) for event, seed, pid, when in lines if event == kind]

    def seeds(self, kind):
        return [seed for seed, _, _ in self.events(kind)]

    def statuses(self):
        study = open_study(self.out)
        return dict(zip(study.seed.values.tolist(), study.status.values, strict=True))

    def command(self, *overrides):
        """The real command, on the probe problem."""
        (self.folder / "problem").mkdir(exist_ok=True)
        keys = {"_target_": "probe_problem.Probe", "n": 8, "log": str(self.log), "pause": 0.0, "fault": "", "times": 99}
        (self.folder / "problem/probe.yaml").write_text(json.dumps({"name": "probe"} | keys))
        fixed = ["--config-dir", str(self.folder), "problem=probe", f"out={self.out}", "report=false"]
        return [str(Path(sys.executable).with_name("saddlebench")), *fixed, *overrides]


def digest(value):
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:16]


@pytest.fixture
def lab(tmp_path, monkeypatch):
    lab = Lab(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    importlib.import_module("probe_problem")
    yield lab
    sys.modules.pop("probe_problem", None)


class Processes:
    """Starts processes on loopback, and ends them and their children."""

    def __init__(self, folder):
        self.folder, self.started = folder, []

    def start(self, command, **options):
        name = self.folder / f"process-{len(self.started)}.log"
        with name.open("w") as output:
            options = {"cwd": self.folder, "stdout": output, "stderr": output, "start_new_session": True} | options
            process = subprocess.Popen(command, **options)
        process.output = name.read_text
        self.started.append(process)
        return process

    def scheduler(self, *arguments, protocol="tcp"):
        port = self.free_port()
        listening = ["--host", "127.0.0.1", "--port", str(port), "--dashboard-address", "127.0.0.1:0"]
        process = self.start([sys.executable, "-m", "dask", "scheduler", "--no-dashboard", *listening, *arguments])
        process.address = f"{protocol}://127.0.0.1:{port}"
        return process

    def worker(self, address, *arguments, **options):
        listening = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard", "--nthreads", "1"]
        return self.start([sys.executable, "-m", "dask", "worker", address, *listening, *arguments], **options)

    @staticmethod
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as server:
            return server.getsockname()[1]

    @staticmethod
    def wait_for(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            time.sleep(0.02)

    @staticmethod
    def kill(process):
        if process.poll() is None:
            for member in [psutil.Process(process.pid), *psutil.Process(process.pid).children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    member.kill()
        process.wait()

    def close(self):
        for process in self.started:
            self.kill(process)


@pytest.fixture
def processes(tmp_path):
    processes = Processes(tmp_path)
    yield processes
    processes.close()


@pytest.fixture(scope="module")
def lasting_processes(tmp_path_factory):
    processes = Processes(tmp_path_factory.mktemp("cluster"))
    yield processes
    processes.close()
