"""Whatever `out` points at, a sweep deletes or replaces only what it can rebuild."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from saddlebench.pipeline.execution.driver import sweep
from saddlebench.pipeline.spec import InputError, Tally
from saddlebench.storage import StoreError, open_study

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata")

THEIRS = xr.Dataset({"error": ("run", np.arange(3.0))})


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


def refused(lab, message, specs=None, **settings):
    before = contents(lab.folder)
    with pytest.raises(InputError, match=message):
        lab.execute(specs or [lab.spec(9)], **settings)
    assert contents(lab.folder) == before


def notes(store):
    store.mkdir(exist_ok=True)
    (store / "notes.txt").write_text("mine")


def link(store):
    THEIRS.to_zarr(store.parent.parent / "elsewhere")
    store.symlink_to(store.parent.parent / "elsewhere")


@pytest.mark.parametrize("has_runs", [False, True])
@pytest.mark.parametrize(
    "make",
    [
        THEIRS.to_zarr,
        lambda store: THEIRS.to_zarr(store, zarr_format=2),
        lambda store: THEIRS.assign_attrs(format_version=1).to_zarr(store),
        lambda store: store.write_text("a file"),
        lambda store: store.symlink_to("/unmounted/study.zarr"),
        notes,
        link,
    ],
)
def test_somebodys_own_study_zarr_is_left_alone(lab, make, has_runs):
    store = Path(lab.out, "study.zarr")
    store.parent.mkdir()
    if has_runs:
        lab.execute([lab.spec()])
        shutil.rmtree(store)
    make(store)
    refused(lab, r"study.zarr .* would replace it. Move it away")


@pytest.mark.parametrize(
    "edit",
    [
        notes,
        lambda store: xr.Dataset({"mine": ("run", [1.0])}).to_zarr(store, mode="a"),
        lambda store: THEIRS.to_zarr(store, group="mine"),
        lambda store: xr.open_zarr(store).load().assign_attrs(note="mine").to_zarr(store, mode="a"),
        lambda store: open_study(store.parent)[["error"]].to_zarr(store, mode="w"),
    ],
)
def test_what_somebody_added_to_our_study_is_left_alone(lab, edit):
    lab.execute([lab.spec()])
    edit(Path(lab.out, "study.zarr"))
    refused(lab, "would replace it")


def test_a_file_managers_litter_is_no_obstacle(lab):
    lab.execute([lab.spec(0)])
    Path(lab.out, "study.zarr/.DS_Store").write_text("litter")
    assert lab.execute([lab.spec(1)]).completed == 1


def test_a_store_that_appears_during_the_sweep_is_left_alone(lab, monkeypatch):
    monkeypatch.setattr(sweep, "record_sweep", lambda *_: THEIRS.to_zarr(f"{lab.out}/study.zarr"))
    with pytest.raises(StoreError, match="not written by a sweep"):
        lab.execute([lab.spec()])
    xr.testing.assert_identical(xr.open_zarr(f"{lab.out}/study.zarr").load(), THEIRS)


@pytest.mark.parametrize("state", ["alone", "damaged", "beside other runs", "the same sweep"])
def test_a_study_copied_without_its_runs_is_refused(lab, state):
    lab.execute([lab.spec(0), lab.spec(1)], out="theirs")
    if state == "beside other runs":
        lab.execute([lab.spec(2)])
        shutil.rmtree(f"{lab.out}/study.zarr")
    shutil.copytree("theirs/study.zarr", f"{lab.out}/study.zarr")
    if state == "damaged":
        Path(lab.out, "study.zarr/zarr.json").write_text("{")
    specs = [lab.spec(0), lab.spec(1)] if state == "the same sweep" else None
    refused(lab, "Copy its runs/ folder here too|not written by a sweep", specs)


def test_runs_whose_stores_are_gone_are_kept_aside(lab, caplog):
    specs = [lab.spec(seed) for seed in range(3)]
    lab.execute(specs[:2])
    before = open_study(lab.out)
    next(Path(lab.out).rglob(f"{specs[0].run}.zarr.zip")).unlink()
    lab.execute(specs[2:])
    assert open_study(lab.out).seed.values.tolist() == [1, 2]
    (kept,) = Path(lab.out).glob("earlier/*")
    assert f"is kept in {kept}" in caplog.text
    assert open_study(kept).equals(before)
    assert xr.open_zarr(kept / "study.zarr").load().equals(before)


def test_deleted_runs_can_be_done_again(lab):
    specs = [lab.spec(0), lab.spec(1)]
    lab.execute(specs)
    shutil.rmtree(f"{lab.out}/runs")
    assert lab.execute(specs) == Tally(2, 0, 2, 0)
    assert not Path(lab.out, "earlier").exists()


@pytest.mark.parametrize(
    "inside",
    ["out/study.zarr", "out/study.zarr/new/er", "out/runs", "out/figures/a", "link/a", "their.zarr/a", "plain"],
)
def test_a_path_inside_a_study_or_a_store_is_refused(lab, inside):
    lab.execute([lab.spec()])
    Path("link").symlink_to("out/study.zarr")
    THEIRS.to_zarr("their.zarr")
    THEIRS.to_zarr("plain", zarr_format=2)
    refused(lab, "Zarr store|among the files of the study", out=inside)


def test_the_same_holds_behind_a_url(lab):
    out = f"memory://{lab.folder.name}"
    lab.execute([lab.spec()], out=f"{out}/a")
    THEIRS.to_zarr(f"{out}/b/study.zarr")
    refused(lab, f"Give out={out}/a to add", out=f"{out}/a/runs/new")
    refused(lab, "Zarr store", out=f"{out}/a/study.zarr/new")
    refused(lab, "not written by a sweep", out=f"{out}/b")


@pytest.mark.parametrize("out", ["out/second", "runs/a", "new.zarr"])
def test_harmless_places_are_taken(lab, out):
    lab.execute([lab.spec()])
    assert lab.execute([lab.spec()], out=out).completed == 1


def test_a_file_where_a_folder_belongs_is_named(lab):
    Path(lab.out).mkdir()
    Path(lab.out, "runs").write_text("mine")
    refused(lab, "runs is a file")


def test_runs_that_never_show_up_are_no_success(lab, monkeypatch):
    monkeypatch.setattr("saddlebench.pipeline.execution.records.write_run", lambda *_: None)
    with pytest.raises(StoreError, match="stored 1 runs that are not in"):
        lab.execute([lab.spec()], run={"store_patience": 0.1})
