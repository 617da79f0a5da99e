"""A real Slurm of one node, on loopback. It needs root, and Debian's slurmctld, slurmd, slurm-client and munge."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

_CONFIG = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
MessageTimeout=3
SlurmUser=root
SlurmdUser=root
AuthType=auth/munge
CredType=cred/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=4 RealMemory=64000 State=UNKNOWN
PartitionName=short Nodes={host} Default=YES MaxTime=02:00:00 State=UP
PartitionName=paid Nodes={host} AllowAccounts=good State=UP
PartitionName=down Nodes={host} State=DOWN
"""


def why_not():
    """What keeps Slurm from being started here, if anything does."""
    if missing := [name for name in ("munged", "slurmctld", "slurmd", "sbatch") if not shutil.which(name)]:
        return f"{missing[0]} is not installed"
    if os.geteuid():
        return "Slurm's daemons need root"
    # They listen on the address of the host's name, whatever NodeAddr says.
    try:
        address = socket.gethostbyname(socket.gethostname())
    except OSError:
        address = None
    return None if address == "127.0.0.1" else "this host's name does not stand for 127.0.0.1"


class Slurm:
    """While it is open, SLURM_CONF points at it. Partitions: short (two hours), paid (one account only) and down."""

    def __enter__(self):
        with ExitStack() as stack:
            self.folder = folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
            folder.chmod(0o755)
            with socket.create_server(("127.0.0.1", 0)) as one, socket.create_server(("127.0.0.1", 0)) as two:
                ports = one.getsockname()[1], two.getsockname()[1]
            self._host = socket.gethostname().partition(".")[0]
            (folder / "slurm.conf").write_text(_CONFIG.format(host=self._host, ports=ports, folder=folder))
            for name in ("state", "spool"):
                (folder / name).mkdir()
            (folder / "munge.key").touch(0o600)
            (folder / "munge.key").write_bytes(os.urandom(128))

            before = os.environ.get("SLURM_CONF")
            os.environ["SLURM_CONF"] = str(folder / "slurm.conf")
            stack.callback(lambda: os.environ.update(SLURM_CONF=before) if before else os.environ.pop("SLURM_CONF"))
            self._daemons = {}
            stack.callback(lambda: [self._stop(name) for name in ("slurmd", "slurmctld", "munged")])
            files = {"key-file": "key", "socket": "socket", "pid-file": "pid", "seed-file": "seed"}
            self._start("munged", "--foreground", *(f"--{flag}={folder}/munge.{end}" for flag, end in files.items()))
            self.wait_for((folder / "munge.socket").exists)
            self.start_controller()
            self._start("slurmd", "-D", "-N", self._host)
            self.wait_for(lambda: "idle" in self.run("sinfo", "--noheader", "--format=%t"))
            stack.callback(self.clear)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error):
        self._stack.close()

    def start_controller(self):
        if "slurmctld" not in self._daemons:
            self._start("slurmctld", "-D")
            self.wait_for(lambda: "is UP" in self.run("scontrol", "ping"))

    def stop_controller(self):
        self._stop("slurmctld")

    def run(self, *command):
        return subprocess.run(command, capture_output=True, text=True, check=False).stdout

    def jobs(self, states="pending,running,completing", field="%i"):
        return self.run("squeue", "--noheader", f"--states={states}", f"--format={field}").split()

    def clear(self):
        self.start_controller()
        if jobs := self.jobs():
            self.run("scancel", *jobs)
        self.wait_for(lambda: not self.jobs())

    def wait_for(self, condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, f"waited in vain:\n{(self.folder / 'log').read_text()[-2000:]}"
            time.sleep(0.1)

    def _start(self, name, *arguments):
        with (self.folder / "log").open("a") as log:
            self._daemons[name] = subprocess.Popen(
                [name, *arguments], stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True
            )

    def _stop(self, name):
        if daemon := self._daemons.pop(name, None):
            daemon.terminate()
            daemon.wait()
