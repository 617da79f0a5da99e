import json
import shutil
import uuid
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr

from saddlebench.solvers.run.trace import grid
from saddlebench.storage import StoreError, open_run, open_study
from saddlebench.storage.formats.run_store import renew_run
from saddlebench.storage.locations import locate
from saddlebench.storage.studies import catalogue
from saddlebench.storage.studies.catalogue import rebuild_study, record_sweep
from saddlebench.storage.studies.variables import GRID

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture(params=["folder", "url"])
def out(request, tmp_path):
    return str(tmp_path) if request.param == "folder" else f"memory://{uuid.uuid4().hex}/study"


def plain(out):
    return xr.open_zarr(f"{out}/study.zarr").load()


def runs(study):
    return study.run.values.tolist()


def test_the_study_holds_what_the_runs_hold(out, put):
    put(out, "bb", last=50, n=800, order=0, message="naïve \udcff")
    put(out, "aa", last=5, order=1, policy={"name": "guarded", "ratio": 2, "weights": [1, 2]}, status="max_iter")
    record_sweep(locate(out), {"command": "saddlebench"})
    rebuild_study(locate(out))

    study = open_study(out)
    xr.testing.assert_identical(study, plain(out))
    assert runs(study) == ["bb", "aa"]
    assert study.iteration.values.tolist() == [*range(33), 34, 36, 38, 40, 42, 45, 48]
    np.testing.assert_array_equal(
        study.error.sel(iteration=[5, 6, 45]), [[1 / 6, 1 / 7, 1 / 46], [1 / 6, np.nan, np.nan]]
    )
    np.testing.assert_array_equal(study.seconds_to.sel({"run": "aa", "tolerance": [1, 0.1, 1e-15]}), [0.5, 5, np.nan])
    np.testing.assert_array_equal(study.policy_safety, [0.99, np.nan])
    assert study.policy.values.tolist() == ["classic", "guarded"]
    assert study.policy_weights.values.tolist() == ["", "[1, 2]"]
    assert study.problem_n.values.tolist() == [800, 3]
    assert (study.seed.dtype, study.stop_max_seconds.dtype, study.kernel.values[0]) == (np.int64, np.float64, "true")
    assert study.message.values[0] == "naïve \\udcff"
    assert {"solver", "policy_ratio", "stop_tol"} < set(study.attrs["config_columns"])
    assert [record["command"] for record in json.loads(study.attrs["sweeps"])] == ["saddlebench"]


def test_the_stored_grid_is_the_solvers_grid():
    assert GRID[GRID <= 10**7].tolist() == list(grid(10**7))


def test_adding_runs_gives_the_study_that_a_full_rebuild_gives(out, put, monkeypatch):
    put(out, "aa", policy={"name": "p", "weight": 2})
    rebuild_study(locate(out))
    rows = np.arange(100)
    put(out, "bb", policy={"name": "q", "weight": "auto"}, trace={"iteration": rows, "rate": rows, "status": rows})
    opened, summarise = [], catalogue.summarise
    monkeypatch.setattr(catalogue, "summarise", lambda run: opened.append(run.attributes["run"]) or summarise(run))

    running = open_study(out)
    assert (opened, runs(plain(out))) == (["bb"], ["aa"])
    assert running.policy_weight.values.tolist() == ["2", "auto"]
    assert running.rate.sel(run="bb", iteration=48) == running.traced_status.sel(run="bb", iteration=48) == 48
    rebuild_study(locate(out))
    xr.testing.assert_identical(running, plain(out))
    locate(out).remove("study.zarr/zarr.json")
    xr.testing.assert_identical(running, open_study(out))


def test_the_newest_run_of_a_lineage_hides_the_others(out, put):
    location = locate(out)
    put(out, "aa", lineage="same", requested=1.0, last=3)
    put(out, "bb", lineage="same", requested=2.0)
    rebuild_study(location)
    assert runs(plain(out)) == ["bb"]
    assert open_run(out, "aa").trace.sizes["iteration"] == 4

    both = open_study(out, superseded=True)
    assert (runs(both), both.superseded.values.tolist()) == (["aa", "bb"], [True, False])
    assert (both.lineage.values.tolist(), both.requested.values.tolist()) == (["same"] * 2, [1, 2])
    assert both.error.count("iteration").values.tolist() == [4, 37]

    renew_run(location, "aa", 3.0)
    rebuild_study(location)
    assert runs(plain(out)) == ["aa"]
    location.remove("runs/aa/aa.zarr.zip")
    assert open_study(out).error.sel(run="bb", iteration=40) == 1 / 41


def test_several_studies_open_as_one(tmp_path, put):
    put(tmp_path / "a", "bb", last=3)
    put(tmp_path / "a", "cc", order=1)
    rebuild_study(locate(tmp_path / "a"))
    put(tmp_path / "b", "aa")
    put(tmp_path / "b", "bb", status="failed")
    study = open_study(tmp_path / "a/study.zarr", tmp_path / "b")
    assert runs(study) == ["bb", "cc", "aa"]
    assert study.error.count("iteration").values.tolist() == [4, 37, 37]
    assert set(study.status.values) == {"converged"}


@pytest.mark.parametrize(
    "harm",
    [
        lambda content: b"",
        lambda content: content[:-30],
        lambda content: content.replace(np.eye(3).tobytes(), bytes(72)),
    ],
)
def test_a_damaged_run_is_named_and_left_out(out, put, harm):
    location, key = locate(out), "runs/aa/aa.zarr.zip"
    put(out, "aa")
    put(out, "bb")
    rebuild_study(location)
    location.write(key, harm(location.read(key)))
    assert (runs(open_study(out)), open_study(out).attrs["damaged"]) == (["bb"], [key])
    with pytest.raises(StoreError, match=r"aa.zarr.zip is damaged"):
        assert open_run(out, "aa").x is None


@pytest.mark.parametrize("key", ["error/c.0.0", "index/stamp/c.0", "zarr.json"])
@pytest.mark.parametrize("content", [None, b"[1]"])
def test_a_damaged_study_store_is_passed_over_and_mended(tmp_path, put, key, content):
    put(tmp_path, "aa")
    rebuild_study(locate(tmp_path))
    expected, file = plain(tmp_path), tmp_path / "study.zarr" / key
    file.write_bytes(content) if content else file.unlink()
    xr.testing.assert_identical(open_study(tmp_path), expected)
    rebuild_study(locate(tmp_path))
    xr.testing.assert_identical(plain(tmp_path), expected)


def test_a_newer_format_is_refused_and_left_alone(tmp_path, put):
    put(tmp_path / "a", "aa")
    rebuild_study(locate(tmp_path / "a"))
    root = tmp_path / "a/study.zarr/zarr.json"
    root.write_text(newer := json.dumps({"attributes": {"format_version": 2}}))
    (tmp_path / "b/runs/aa").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "b/runs/aa/aa.zarr.zip", "w") as archive:
        archive.writestr("zarr.json", newer)
    for folder in "ab":
        for action in (open_study, lambda out: rebuild_study(locate(out))):
            with pytest.raises(StoreError, match=r"format version 2.*Upgrade"):
                action(tmp_path / folder)
    assert root.read_text() == newer


def test_a_folder_without_a_study_is_named(tmp_path):
    (tmp_path / "file").touch()
    for place in (tmp_path, tmp_path / "absent", tmp_path / "file"):
        with pytest.raises(StoreError, match=f"no study in {place}"):
            open_study(place)


def test_a_study_copied_without_its_runs_still_opens(tmp_path, put):
    put(tmp_path, "aa")
    rebuild_study(locate(tmp_path))
    shutil.rmtree(tmp_path / "runs")
    assert runs(open_study(tmp_path)) == runs(open_study(tmp_path, superseded=True)) == ["aa"]


def test_a_nested_class_is_a_column(tmp_path, put):
    for run in ("aa", "bb"):
        put(tmp_path, run, policy={"name": "p", "_target_": "m.P", "rule": {"_target_": f"m.{run}"}})
    study = open_study(tmp_path)
    assert study.policy_rule_target.values.tolist() == ["m.aa", "m.bb"]
    assert "policy_target" not in study


def test_writers_at_the_same_time_lose_nothing(out, put):
    def sweep(writer):
        for number in range(4):
            put(out, f"{writer}{number}")
            rebuild_study(locate(out))
            assert f"{writer}{number}" in runs(open_study(out))

    with ThreadPoolExecutor(3) as pool:
        list(pool.map(sweep, "abc"))
    assert len(runs(plain(out))) == 12
    xr.testing.assert_identical(plain(out), open_study(out))
