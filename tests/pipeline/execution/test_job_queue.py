import os
from contextlib import suppress
from pathlib import Path

import pytest

from saddlebench.pipeline.execution import job_queue
from saddlebench.pipeline.spec import InputError, Tally

pytest.importorskip("dask_jobqueue")

SBATCH = """#!/bin/sh
cd "$(dirname "$0")"
script=$(mktemp job.XXXXXX)
cp "$1" "$script"
setsid sh "$script" > "$script.log" 2>&1 < /dev/null &
echo $! >> submitted
echo "Submitted batch job $!"
"""
SCANCEL = """#!/bin/sh
echo "$1" >> "$(dirname "$0")/cancelled"
kill -9 "-$1"
"""
SLURM = {
    "name": "slurm",
    "workers": 2,
    "memory": "2GB",
    "queue": "short",
    "host": "127.0.0.1",
    "timeout": 120,
    "options": {"worker_extra_args": ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"]},
}


@pytest.fixture
def batch_system(tmp_path, monkeypatch):
    """Stand-ins that run a job at once, in its own process group."""
    folder = tmp_path / "bin"
    folder.mkdir()
    for name, text in {"sbatch": SBATCH, "scancel": SCANCEL, "submitted": "", "cancelled": ""}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    yield folder
    for job in set(jobs(folder, "submitted")) - set(jobs(folder, "cancelled")):
        with suppress(ProcessLookupError):
            os.killpg(job, 9)


def jobs(folder, name):
    return sorted(map(int, (folder / name).read_text().split()))


def test_jobs_are_submitted_replaced_when_they_expire_and_cancelled(lab, batch_system, monkeypatch):
    monkeypatch.setattr(job_queue, "_GONE_AFTER_SECONDS", 0.5)
    lab.source.write_text(lab.source.read_text().replace("os.kill(os.getpid(), ", "os.killpg(0, "))
    specs = [lab.spec(0, fault="die", times=2), lab.spec(1)]
    assert lab.execute(specs, cluster=SLURM) == Tally(2, 0, 2, 0)

    submitted = jobs(batch_system, "submitted")
    assert 3 <= len(submitted) <= 4
    assert submitted == jobs(batch_system, "cancelled")
    script = next(file for file in batch_system.glob("job.*") if file.suffix != ".log").read_text()
    assert all(text in script for text in ("#SBATCH -p short", "--nthreads 1", "tls://127.0.0.1"))
    assert os.getpid() not in {pid for _, pid, _ in lab.events("ended")}


def test_a_refused_job_is_reported_with_the_batch_systems_words(lab, batch_system):
    (batch_system / "sbatch").write_text("#!/bin/sh\necho 'invalid partition' >&2\nexit 1\n")
    with pytest.raises(InputError, match="refused a job: invalid partition"):
        lab.execute([lab.spec()], cluster=SLURM)
    assert not list(Path.cwd().glob(".dask-jobqueue*"))


def test_another_batch_system_needs_its_own_command(lab, batch_system, monkeypatch):
    monkeypatch.setenv("PATH", str(batch_system))
    with pytest.raises(InputError, match="qsub, which is not on the PATH"):
        lab.execute([lab.spec()], cluster=SLURM | {"scheduler": "pbs"})
