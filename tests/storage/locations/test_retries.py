"""A passing fault of a disk or a server is waited out, and is never called damage."""

import errno
import io
import itertools
import os
import runpy
from pathlib import Path

import numpy as np
import pytest

from saddlebench.storage import StoreError, open_run, open_study
from saddlebench.storage.formats.checkpoint import load_checkpoint, save_checkpoint
from saddlebench.storage.locations import locate
from saddlebench.storage.locations.local import LocalLocation
from saddlebench.storage.studies.catalogue import rebuild_study

BENCHMARKS = Path(__file__).resolve().parents[3] / "benchmarks"
# The client library's own would hide a short burst.
NO_RETRIES = {"config_kwargs": {"retries": {"total_max_attempts": 1}}}


@pytest.fixture
def failing_reads(monkeypatch):
    def fail(pattern, number=errno.ESTALE):
        class Flaky(io.FileIO):
            def readinto(self, buffer):
                if next(pattern):
                    raise OSError(number, os.strerror(number))
                return super().readinto(buffer)

            def read(self):
                raise OSError(number, os.strerror(number))

        monkeypatch.setattr(LocalLocation, "_open", lambda self, key: Flaky(self.name(key)))

    return fail


@pytest.mark.parametrize("number", [errno.EIO, errno.ESTALE])
def test_a_read_that_fails_at_any_point_is_tried_again(tmp_path, put, failing_reads, number):
    x = np.random.default_rng(0).random(5000)
    put(tmp_path, "aa", x=x)
    save_checkpoint(locate(tmp_path), "aa", ({}, {"x": x}))
    failing_reads(itertools.cycle([True, False]), number)
    assert open_study(tmp_path).attrs["damaged"] == []
    np.testing.assert_array_equal(open_run(tmp_path, "aa").x, x)
    np.testing.assert_array_equal(load_checkpoint(locate(tmp_path), "aa")[1]["x"], x)


def test_a_read_that_keeps_failing_is_an_error_and_not_damage(tmp_path, put, failing_reads, monkeypatch):
    monkeypatch.setattr("saddlebench.storage.locations.retries.PATIENCE_SECONDS", 0.1)
    put(tmp_path, "aa")
    failing_reads(itertools.repeat(True))
    for read in (open_study, lambda out: load_checkpoint(locate(out), "aa")):
        save_checkpoint(locate(tmp_path), "aa", ({}, {}))
        with pytest.raises(StoreError, match=r"Cannot read .*aa.*Stale file handle .* try again later"):
            read(tmp_path)


def test_a_write_that_fails_twice_is_done_again(tmp_path, put, monkeypatch):
    faults = [OSError(errno.EIO, "I/O error")] * 2

    def sync(_):
        if faults:
            raise faults.pop()

    monkeypatch.setattr(os, "fsync", sync)
    put(tmp_path, "aa")
    assert [file.name for file in (tmp_path / "runs/aa").iterdir()] == ["aa.zarr.zip"]
    assert open_run(tmp_path, "aa").status == "converged"


@pytest.fixture(scope="module")
def s3():
    pytest.importorskip("s3fs")
    pytest.importorskip("moto")
    with runpy.run_path(str(BENCHMARKS / "_flaky_s3.py"))["FlakyS3"]() as server:
        yield server


@pytest.fixture
def bucket(s3, monkeypatch):
    monkeypatch.setattr("saddlebench.storage.locations.retries._LONGEST_PAUSE_SECONDS", 0.005)
    location = locate(f"s3://bucket/{os.urandom(4).hex()}", s3.options | NO_RETRIES)
    location.patience = 20
    yield location
    s3.refuses = lambda method, path: False


def test_503_on_every_other_request_loses_nothing(s3, bucket, put):
    x = np.random.default_rng(0).random(200_000)
    seen = set()
    s3.refuses = lambda *request: request not in seen and not seen.add(request)
    put(bucket, "aa", x=x)
    put(bucket, "bb")
    rebuild_study(bucket)
    turns = itertools.cycle([True, False])
    s3.refuses = lambda method, path: "/runs" in path and next(turns)
    bucket.remove("study.zarr/zarr.json")
    put(bucket, "cc")
    np.testing.assert_array_equal(open_run(bucket, "aa").x, x)
    study = open_study(str(bucket), storage_options=s3.options | NO_RETRIES)
    assert (study.run.values.tolist(), study.attrs["damaged"]) == (["aa", "bb", "cc"], [])


def test_a_lasting_503_is_an_error_and_not_damage(s3, bucket, put):
    put(bucket, "aa")
    bucket.patience = 0.2
    s3.refuses = lambda method, path: method == "GET" and path.endswith(".zip")
    with pytest.raises(StoreError, match=r"Cannot read s3://.*aa.zarr.zip.* try again later"):
        rebuild_study(bucket)


def test_what_will_not_pass_is_reported_at_once(s3):
    with pytest.raises(StoreError, match="Cannot write to s3://absent") as refusal:
        locate("s3://absent/study", s3.options).check_writable()
    assert "tried for" not in str(refusal.value)
