import dataclasses
import os
import sys
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client, LocalCluster, Security, Status

from saddlebench.pipeline.execution.driver import dask_pool
from saddlebench.pipeline.spec import InputError, Tally
from saddlebench.storage import open_run, open_study


@pytest.fixture(scope="module")
def client(lasting_processes):
    """A scheduler and two workers with Dask's own defaults. They cannot import the user's file."""
    scheduler = lasting_processes.scheduler()
    lasting_processes.worker(scheduler.address, "--nworkers", "2", "--memory-limit", "2GB")
    with Client(scheduler.address, timeout=120, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        yield client


@pytest.fixture
def remote(client):
    return {"name": "remote", "address": client.scheduler.address}


def test_the_users_code_reaches_the_workers_and_again_after_an_edit(lab, remote, client):
    for edition, where in [("first", {"cluster": remote}), ("second", {"client": client})]:
        lab.source.write_text(lab.source.read_text().replace("first", edition))
        specs = [lab.spec(seed) for seed in range(8)]
        assert lab.execute(specs, **where) == Tally(8, 0, 8, 0)
        assert [open_run(lab.out, run).extras["edition"] for run in open_study(lab.out).run] == [edition] * 8
    assert len({pid for _, pid, _ in lab.events("ended")} - {os.getpid()}) == 2
    assert not client.run_on_scheduler(lambda: "saddlebench" in sys.modules)
    assert client.submit(abs, -1).result() == 1


def test_a_worker_that_cannot_do_the_sweep_is_named_before_anything_runs(lab, remote, monkeypatch):
    spec = lab.spec()
    with pytest.raises(InputError, match=r"Worker tcp://.* cannot read /absent.csv"):
        lab.execute([dataclasses.replace(spec, input_file="/absent.csv")], cluster=remote)
    with pytest.raises(InputError, match=r"needs about .* the largest worker has"):
        lab.execute([lab.spec(memory=3 << 30)], cluster=remote)
    with monkeypatch.context() as patch:
        patch.setattr("saddlebench.solvers.policies.Classic.revision", -1)
        with pytest.raises(InputError, match=r"another revision of .*Classic"):
            lab.execute([spec], cluster=remote)
    monkeypatch.setattr("saddlebench.pipeline.execution.driver.preflight.versions", lambda: {"saddlebench": "99"})
    with pytest.raises(InputError, match="and this command has 99"):
        lab.execute([spec], cluster=remote)
    assert not lab.seeds("built")
    assert not any(Path(lab.out).iterdir())


def test_an_out_that_only_the_driver_sees_is_refused(lab, remote):
    with pytest.raises(InputError, match="does not see out=memory://private"):
        lab.execute([lab.spec()], cluster=remote, out="memory://private")


def test_out_on_s3_leaves_credentials_nowhere(lab, remote, processes, lasting_processes, capfd):
    s3fs = pytest.importorskip("s3fs")
    pytest.importorskip("moto")
    port = processes.free_port()
    server = processes.start([sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", str(port)])
    processes.wait_for(lambda: "Running on" in server.output())
    secret = "dummy-secret-value"
    options = {"key": "dummy-key-id", "secret": secret, "endpoint_url": f"http://127.0.0.1:{port}"}
    options["client_kwargs"] = {"region_name": "us-east-1"}
    files = s3fs.S3FileSystem(**options, use_listings_cache=False)
    files.call_s3("create_bucket", Bucket="bucket")
    leaky = lab.source.read_text().replace("RuntimeError(self.fault)", f"RuntimeError({secret!r})")
    lab.source.write_text(leaky)

    specs = [lab.spec(0), lab.spec(1), lab.spec(2, fault="leak")]
    where = {"out": "s3://bucket/study", "storage_options": options, "cluster": remote}
    assert lab.execute(specs[1:], **where) == Tally(2, 0, 1, 1)
    assert lab.execute(specs[:2], **where) == Tally(2, 1, 1, 0)
    study = open_study("s3://bucket/study", storage_options=options)
    xr.testing.assert_identical(study, xr.open_zarr("s3://bucket/study/study.zarr", storage_options=options).load())
    assert study.status.values.tolist() == ["max_iter", "max_iter", "failed"]
    assert open_run("s3://bucket/study", specs[0].run, options).x.shape == (8,)
    with pytest.raises(InputError, match="Cannot write to s3://absent") as refusal:
        lab.execute(specs, **where | {"out": "s3://absent/study"})

    texts = [*capfd.readouterr(), str(refusal.value), *(process.output() for process in lasting_processes.started)]
    texts += [content.decode("latin-1") for content in files.cat(files.find("bucket")).values()]
    assert any("RuntimeError: ***" in text for text in texts)
    assert not any(secret in text or "dummy-key-id" in text for text in texts)


def test_a_hung_run_is_ended_and_shows_where_it_stood(lab, remote, client):
    # The first run of a process imports and compiles, which may take longer than this timeout.
    client.wait_for_workers(2, timeout=120)
    lab.execute([lab.spec(0), lab.spec(1)], cluster=remote)
    specs = [lab.spec(2, fault="hang"), lab.spec(3, fault="hang with the GIL")]
    assert lab.execute(specs, cluster=remote, run={"retries": 0, "timeout": 1}) == Tally(2, 0, 0, 2)
    hung = open_run(lab.out, specs[0].run)
    assert "no progress for 1 seconds" in hung.message
    assert "time.sleep(600)" in hung.traceback
    assert "hung in compiled code" in open_run(lab.out, specs[1].run).message


def test_a_worker_that_dies_once_costs_one_attempt(lab, remote):
    specs = [lab.spec(seed, fault="die" * (seed == 20), times=1) for seed in range(40)]
    assert lab.execute(specs, cluster=remote) == Tally(40, 0, 40, 0)
    assert sorted(lab.seeds("began")) == sorted([*range(40), 20])


def test_a_batch_is_taken_back_from_a_worker_that_dask_has_paused(lab, monkeypatch):
    def pausing(pool, worker, batch):
        if not paused:
            paused.append(worker)
            client.run(lambda dask_worker: setattr(dask_worker, "status", Status.paused), workers=[worker])
        submit(pool, worker, batch)

    paused, submit = [], dask_pool.DaskPool.submit
    loopback = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    monkeypatch.setattr(dask_pool.DaskPool, "submit", pausing)
    monkeypatch.setattr(dask_pool, "_PAUSE_TIMEOUT_SECONDS", 0.1)
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=False, memory_limit=0, **loopback) as own,
        Client(own, set_as_default=False) as client,
    ):
        assert lab.execute([lab.spec()], client=client, run={"retries": 0}) == Tally(1, 0, 1, 0)


def test_an_absent_scheduler_is_named(lab, processes):
    address = f"tcp://127.0.0.1:{processes.free_port()}"
    with pytest.raises(InputError, match=f"Cannot connect to a Dask scheduler at {address}"):
        lab.execute([lab.spec()], cluster={"name": "remote", "address": address, "timeout": 0.2})


def test_tls_settings_are_passed_on(lab, processes):
    temporary = Security.temporary()
    cert, key = lab.folder / "cert.pem", lab.folder / "key.pem"
    cert.write_text(temporary.tls_ca_file)
    key.write_text(temporary.tls_client_key)
    flags = "--tls-ca-file", cert, "--tls-cert", cert, "--tls-key", key
    scheduler = processes.scheduler(*flags, protocol="tls")
    processes.worker(scheduler.address, "--no-nanny", *flags)
    tls = {"ca_file": str(cert), "cert": str(cert), "key": str(key)}
    assert (
        lab.execute([lab.spec()], cluster={"name": "remote", "address": scheduler.address, "tls": tls}).completed == 1
    )
