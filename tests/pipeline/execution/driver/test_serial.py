import dataclasses
import errno
import json
import os
import socket
import sys
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from saddlebench.pipeline.spec import InputError, Tally
from saddlebench.pipeline.user_files import sha256_of
from saddlebench.solvers import solve
from saddlebench.storage import StoreError, open_run, open_study
from saddlebench.storage.formats.checkpoint import save_checkpoint
from saddlebench.storage.locations import locate


def test_a_stored_run_is_what_solve_returns(lab):
    spec = lab.spec(seed=3, policy="Balance", max_iter=50)
    assert lab.execute([spec]) == Tally(planned=1, already_stored=0, completed=1, failed=0)

    expected = solve(sys.modules["probe_problem"].Probe(8, 3, lab.log), "pdhg", "balance", tol=1e-14, max_iter=50)
    stored, row = open_run(lab.out, spec.run), xr.open_zarr(f"{lab.out}/study.zarr").isel(run=0)
    np.testing.assert_array_equal(stored.x, expected.x)
    np.testing.assert_array_equal(stored.trace.tau, expected.trace["tau"])
    assert (stored.config, stored.versions["numpy"]) == (spec.config, np.__version__)
    assert (row.final_error, row.matvecs, row.iterations) == (expected.error, expected.matvecs, 50)
    assert json.loads(row.attrs["sweeps"])[0]["versions"]["xarray"] == xr.__version__


def test_a_run_records_which_code_made_it_when_and_where(lab):
    versions = {"solver": "1", "policy": "2", "problem": "1+ab12"}
    spec = dataclasses.replace(lab.spec(), versions=versions)
    problem = {"name": "rof", "_target_": "saddlebench.solvers.problems.ROF", "n": 16}
    specs = [
        dataclasses.replace(lab.spec(seed), config=spec.config | {"problem": problem, "kernel": kernel})
        for seed, kernel in [(1, True), (2, False)]
    ]
    lab.execute([spec, *specs])
    study = open_study(lab.out)
    assert {part: study[f"{part}_version"].values[0] for part in versions} == versions
    assert study.path.values[1] not in ("", "numpy")
    assert study.path.values[2] == "numpy"
    assert set(study.host.values) == {socket.gethostname()}
    assert all(study.cpu.values)
    assert abs(datetime.fromisoformat(study.created.values[0]).timestamp() - time.time()) < 600
    assert not {"created", "host", "cpu", "path", "policy_version"} & set(study.attrs["config_columns"])


def test_only_missing_failed_and_damaged_runs_are_done_again(lab, capsys):
    specs = [lab.spec(0), lab.spec(1), lab.spec(2, fault="once", times=1), lab.spec(3)]
    lab.execute(specs[:3], run={"retries": 0})
    damaged = next(Path(lab.out).rglob(f"{specs[1].run}.zarr.zip"))
    damaged.write_bytes(damaged.read_bytes().replace(np.arange(21).tobytes(), bytes(168)))
    lab.log.write_text("struck 2 0 0\n")

    assert lab.execute(specs) == Tally(4, 1, 3, 0)
    assert sorted(lab.seeds("ended")) == [1, 2, 3]
    assert f"{damaged} is damaged" in capsys.readouterr().err
    assert open_study(lab.out).seed.values.tolist() == [0, 1, 2, 3]
    assert lab.execute(specs, cluster={"name": "remote", "address": "never used"}) == Tally(4, 4, 0, 0)


def test_rerun_repeats_runs_but_a_failure_never_replaces_a_result(lab):
    specs = [lab.spec(0), lab.spec(1, fault="later", times=1)]
    lab.execute(specs)
    lab.log.write_text("")
    assert lab.execute(specs, rerun=True, run={"retries": 0}) == Tally(2, 0, 1, 1)
    assert (lab.seeds("ended"), lab.statuses()) == ([0], {0: "max_iter", 1: "max_iter"})


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("bad luck", "RuntimeError: bad luck"),
        ("exit", "SystemExit"),
        ("allocate", "out of memory"),
        ("hang", "progress"),
    ],
)
def test_a_fault_is_retried_then_stored_and_spares_the_others(lab, fault, message):
    specs = [lab.spec(0), lab.spec(1, fault=fault), lab.spec(2, fault="unsuitable")]
    assert lab.execute(specs, run={"retries": 1, "timeout": 0.3 if fault == "hang" else None}) == Tally(3, 0, 2, 1)
    assert lab.statuses() == {0: "max_iter", 1: "failed", 2: "skipped"}
    assert sorted(lab.seeds("struck")) == [1, 1, 2]
    assert message in open_run(lab.out, specs[1].run).message
    assert "in strike" in open_run(lab.out, specs[1].run).traceback


def test_fail_fast_stops_at_the_first_failure(lab):
    specs = [lab.spec(seed, memory=100 - seed, fault="no" * (seed == 2)) for seed in range(20)]
    assert lab.execute(specs, fail_fast=True) == Tally(20, 0, 2, 1, "fail_fast")
    assert lab.statuses() == {0: "max_iter", 1: "max_iter", 2: "failed"}


def test_large_runs_go_first_and_an_instance_is_built_once(lab):
    policies = "Classic", "Enlarged", "Balance"
    lab.execute([lab.spec(seed, policy, memory=seed) for policy in policies for seed in range(3)])
    assert lab.seeds("built") == [2, 1, 0]
    assert open_study(lab.out).policy.values[::3].tolist() == ["classic", "enlarged", "balance"]


def test_a_dry_run_prints_the_plan_and_writes_nothing(lab, capsys):
    specs = [lab.spec(seed) for seed in range(3)]
    lab.execute(specs, dry_run=True)
    assert not Path(lab.out).exists()
    lab.execute(specs[:1])
    capsys.readouterr()
    assert lab.execute(specs, dry_run=True) == Tally(3, 1, 0, 0)
    *_, row, headline = capsys.readouterr().out.splitlines()
    assert row.split()[:6] == ["probe", "8", "pdhg", "classic", "1", "2"]
    assert headline == "3 runs: 1 already stored, 2 to run."


def test_undoing_an_edit_brings_back_the_earlier_run(lab):
    first, original = lab.spec(), lab.source.read_text()
    lab.execute([first])
    lab.source.write_text(original + "# edited")
    lab.execute([second := lab.spec()])
    assert open_study(lab.out).run.values.tolist() == [second.run]
    assert lab.execute([first]) == Tally(1, 1, 0, 0)
    assert open_study(lab.out).run.values.tolist() == [first.run]


def test_an_input_file_is_read_and_must_not_change(lab):
    file = lab.folder / "system.npz"
    np.savez(file, A=np.eye(5), b=np.arange(5.0))
    problem = {"name": "basis_pursuit", "_target_": "saddlebench.solvers.problems.BasisPursuit", "path": "system.npz"}
    good, stale = (
        dataclasses.replace(
            spec, config=spec.config | {"problem": problem}, input_file=str(file), input_digest=digest, user_files=()
        )
        for spec, digest in [(lab.spec(0, max_iter=5000), sha256_of(file)), (lab.spec(1), "0" * 64)]
    )
    lab.execute([good, stale])
    np.testing.assert_allclose(open_run(lab.out, good.run).x, np.arange(5), atol=1e-9)
    assert "system.npz has changed" in open_run(lab.out, stale.run).message


def test_waiting_for_the_store_is_not_taken_for_a_hang(lab, monkeypatch):
    def fails_for_a_while(_):
        if (began := lab.events("began")) and time.time() < began[0][2] + 0.8:
            raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fails_for_a_while)
    care = {"retries": 0, "timeout": 0.3, "checkpoint_seconds": 1e-9}
    assert lab.execute([lab.spec(max_iter=3)], run=care) == Tally(1, 0, 1, 0)


def test_a_full_disk_stops_the_sweep_and_loses_nothing(lab, monkeypatch):
    def fills_up(_):
        if len(lab.seeds("ended")) > 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    specs = [lab.spec(seed) for seed in range(5)]
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fills_up)
        with pytest.raises(StoreError, match="disk is full"):
            lab.execute(specs)
    assert lab.execute(specs) == Tally(5, 2, 3, 0)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"run": {"retries": -1}}, "run.retries must be a whole number"),
        ({"run": {"timeot": 1}}, "Did you mean run.timeout"),
        ({"cluster": {"name": "local", "workers": 0}}, "cluster.workers must be"),
        ({"cluster": {"name": "local", "memory_limit": 4}}, "a size such as 4GB"),
        ({"cluster": {"name": "remote"}}, "needs either cluster.address"),
        (
            {"cluster": {"name": "remote", "address": "tls://127.0.0.1:1", "tls": {"cert": "absent"}}},
            "cluster.tls.cert",
        ),
        ({"cluster": {"name": "slurm", "scheduler": "cron"}}, "one of slurm, pbs"),
        ({"out": "log/below"}, "Cannot write to log/below"),
        ({"out": "nonsense://me:hunter2@host/out"}, r"Cannot open nonsense://\*\*\*@host"),
    ],
)
def test_bad_settings_are_refused_before_anything_runs(lab, settings, message):
    with pytest.raises(InputError, match=message):
        lab.execute([lab.spec()], **settings)
    assert not lab.seeds("built")


def test_a_run_that_cannot_resume_says_so_and_saves_no_more_checkpoints(lab, monkeypatch, capsys):
    spec, saves = lab.spec(), []
    save_checkpoint(locate(lab.out), spec.run, ({"driver": {}, "context": {}}, {}))
    monkeypatch.setattr(
        "saddlebench.pipeline.execution.worker.batch.save_checkpoint", lambda *arguments: saves.append(1)
    )
    assert lab.execute([spec], run={"checkpoint_seconds": 1e-9}) == Tally(1, 0, 1, 0)
    assert "started afresh" in capsys.readouterr().err
    assert "started afresh" in open_study(lab.out).message.item()
    assert not saves
