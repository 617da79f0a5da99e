import errno
import json
import os
import subprocess
import sys
import zipfile

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from saddlebench.storage import StoreError, open_run
from saddlebench.storage.formats import zarr_format
from saddlebench.storage.formats.checkpoint import load_checkpoint, save_checkpoint
from saddlebench.storage.locations import locate
from saddlebench.storage.locations.credentials import redact, secrets_of

pytestmark = pytest.mark.filterwarnings("error")


def test_a_run_reads_the_same_through_plain_xarray(tmp_path, put):
    rng = np.random.default_rng(0)
    x = rng.standard_normal((1001, 601)).T  # two chunks of unequal length, and not C-ordered
    y = (rng.standard_normal(5) * 1j).astype(np.complex64)
    snapshots = {"iteration": [0, 40], "x": np.arange(8.0).reshape(2, 2, 2)}
    extras = {"permutation": np.arange(3), "picture": "assignment", "gap": np.float64("inf"), "a/b": np.array([True])}
    put(tmp_path, "ab12", x=x, y=y, snapshots=snapshots, extras=extras, n=3)

    plain = xr.open_zarr(f"zip::{tmp_path}/runs/ab/ab12.zarr.zip")
    ours = open_run(tmp_path, xr.DataArray("ab12"))
    for found in (plain.x.values, ours.x):
        np.testing.assert_array_equal(found, x, strict=True)
    for found in (plain.y.values, ours.y):
        np.testing.assert_array_equal(found, y, strict=True)
    for found in (plain.trace.sel(metric="error"), ours.trace.error):
        assert found.sel(iteration=37) == 1 / 38
    assert plain.reached.sel({"tolerance": 0.1, "measure": "matvecs"}) == 20
    assert plain.attrs["config"] == ours.config
    assert ours.snapshots.sel(iteration=40).values.tolist() == [[4, 5], [6, 7]]
    assert (ours.extras["picture"], ours.extras["gap"]) == ("assignment", np.inf)
    assert ours.extras["permutation"].tolist() == [0, 1, 2]
    assert ours.extras["a_b"].tolist() == [True]


@given(
    arrays.arrays(
        st.sampled_from(["?", "i1", ">i4", "u8", "f4", "f8", "c16"]), arrays.array_shapes(min_dims=0, min_side=0)
    )
)
def test_zarr_reads_any_array_that_we_encode(values):
    import zarr
    from zarr.core.buffer.cpu import Buffer

    members = {}
    files = dict(zarr_format.encode({"a": (tuple("pqr"[: values.ndim]), values)}, members))
    store = zarr.storage.MemoryStore({key: Buffer.from_bytes(content) for key, content in files.items()})
    np.testing.assert_array_equal(zarr.open_array(store, path="a", mode="r")[...], values)
    np.testing.assert_array_equal(zarr_format.decode("a", members["a"], files.get), values)


def test_a_nearly_empty_solution_takes_little_space(tmp_path, put):
    put(tmp_path, "ab12", x=np.eye(1000))
    assert (tmp_path / "runs/ab/ab12.zarr.zip").stat().st_size < 50_000


def test_attributes_are_strict_json(tmp_path, put):
    put(tmp_path, "ab12", policy={"name": "p", "cap": np.inf}, final_error=np.nan)
    text = zipfile.ZipFile(tmp_path / "runs/ab/ab12.zarr.zip").read("zarr.json")
    assert json.loads(text, parse_constant=pytest.fail)["attributes"]["final_error"] == "NaN"
    assert open_run(tmp_path, "ab12").config["policy"]["cap"] == np.inf


def test_a_failed_run_has_no_arrays(tmp_path, put):
    put(tmp_path, "ab12", status="failed", traceback="Traceback", x=None, y=None, trace={}, reached={})
    run = open_run(tmp_path, "ab12")
    assert (run.x, run.snapshots, run.trace.sizes["iteration"], run.traceback) == (None, None, 0, "Traceback")


def test_an_unknown_run_is_named(tmp_path):
    with pytest.raises(StoreError, match=r"no run store .*runs/ab/ab12"):
        open_run(tmp_path, "ab12")


def test_a_full_disk_is_named_and_the_old_store_survives(tmp_path, put, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    put(tmp_path, "ab12")
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(StoreError, match=r"ab12.zarr.zip: the disk is full"):
        put(tmp_path, "ab12", status="diverged")
    assert open_run(tmp_path, "ab12").status == "converged"
    assert [file.name for file in (tmp_path / "runs/ab").iterdir()] == ["ab12.zarr.zip"]


def test_a_checkpoint_keeps_every_bit_and_the_memory_order(tmp_path):
    location = locate(tmp_path)
    values = np.asfortranarray(np.random.default_rng(0).random((3, 4)))
    tree = {"state": 2**100, "step": 0.1 + 0.2, "items": [None, "a"]}
    save_checkpoint(location, "ab12", (tree, {"any/name": values}))
    found, found_arrays = load_checkpoint(location, "ab12")
    assert found == tree
    assert found_arrays["any/name"].flags.f_contiguous
    np.testing.assert_array_equal(found_arrays["any/name"], values)


def test_a_damaged_or_pickled_checkpoint_is_ignored(tmp_path):
    location, file = locate(tmp_path), tmp_path / "checkpoints/ab12.npz"
    save_checkpoint(location, "ab12", ({}, {"x": np.ones(100)}))
    content = file.read_bytes()
    file.write_bytes(content.replace(np.ones(1).tobytes(), bytes(8), 1))
    assert load_checkpoint(location, "ab12") is None
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("header.json", json.dumps({"format_version": 1, "tree": {}, "arrays": ["x"]}))
        with archive.open("0.npy", "w") as member:
            np.save(member, np.array([{}], object))
    assert load_checkpoint(location, "ab12") is None


def test_credentials_are_hidden_and_other_options_are_not():
    options = {"key": "AKIA1234", "client_kwargs": {"aws_session_token": "t0ken", "region_name": "north"}}
    secrets = secrets_of("ftp://me:pa%40ss@host/out", options)
    assert redact("AKIA1234 t0ken pa@ss north ftp://me:other@host/", secrets) == "*** *** *** north ftp://***@host/"


def test_importing_storage_is_light():
    code = "import sys, saddlebench.storage; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
