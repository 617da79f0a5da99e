import pytest
import xarray as xr

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.tuning import choices
from saddlebench.storage import open_run, open_study
from saddlebench.storage.formats.run_store import RunRecord, write_run
from saddlebench.storage.locations import locate

pytestmark = pytest.mark.usefixtures("folder")

QUICK = ["problem=ridge", "problem.n=4", "stop.max_iter=5", "kernel=false", "cluster=serial", "report=false"]


def files(folder):
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.rglob("*") if path.is_file()}


def test_a_merged_study_is_the_studies_opened_together_and_they_are_unchanged(folder, write, capsys):
    write("conf/mine.py", "from saddlebench.solvers.policies import Classic\nclass Mine(Classic): ...")
    write("conf/policy/mine.yaml", "_target_: mine.Mine")
    sweep([*QUICK, "seed=0,1"], out="a")
    sweep([*QUICK, "seed=1,2"], out="b")
    write("b/references/one.npz", "a reference")
    sweep([*QUICK, "-cd", "conf", "policy=mine", "policy.ratio=1,2", "tune=policy.ratio", "tune_seeds=9"], out="b")
    before = files(folder / "a") | files(folder / "b")
    assert main(["merge", "a", "b", "out=c"]) == 0
    assert files(folder / "a") | files(folder / "b") == before
    xr.testing.assert_identical(merged := xr.open_zarr("c/study.zarr").load(), open_study("a", "b"))
    assert merged.sizes["run"] == 6 and choices(merged) == choices(open_study("b"))
    assert list(folder.glob("c/sources/*/mine.py")) and (folder / "c/references/one.npz").is_file()

    copied = files(folder / "c")
    assert main(["merge", "b", "a", "out=c"]) == 0
    assert files(folder / "c") == copied
    capsys.readouterr()
    sweep([*QUICK, "seed=0,1,2"], out="c")
    assert "3 already stored" in capsys.readouterr().err


def test_a_failure_never_replaces_a_result_and_damage_is_left_out(write, capsys):
    for out, status, requested in [("old", "converged", 1.0), ("new", "failed", 2.0)]:
        write_run(locate(out), RunRecord("aa", {}, status, requested=requested))
    write("new/runs/bb/bb.zarr.zip", "damaged")
    for source in ("new", "old", "new"):
        assert main(["merge", source, "out=c"]) == 0
    assert open_run("c", "aa").status == "converged" and not open_study("c").damaged
    assert "damaged run stores are left out" in capsys.readouterr().err


def test_bad_merges_are_refused(refusal, folder):
    write_run(locate("a"), RunRecord("aa", {}, "converged"))
    (folder / "link").symlink_to("a")
    for out in ("a", "./a/", "a/inner", "link"):
        assert "never changes" in refusal("merge", "a", f"out={out}")
    assert "no run stores" in refusal("merge", "a", "missing", "out=c")
    assert "Usage" in refusal("merge", "a", "b")
    assert "takes no tol" in refusal("merge", "a", "out=c", "tol=1")
