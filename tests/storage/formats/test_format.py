"""format_1.zip is a study as the first release wrote it. Every later release must open it; never write it again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from saddlebench.storage import open_run, open_study
from saddlebench.storage.locations import locate
from saddlebench.storage.studies.catalogue import rebuild_study

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def out(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format_1.zip"), tmp_path)
    return tmp_path


@pytest.mark.parametrize("absent", ["runs", "study.zarr"])
def test_a_study_of_format_1_opens_from_either_of_its_parts(out, absent):
    as_written = xr.open_zarr(out / "study.zarr").load()
    shutil.rmtree(out / absent)
    study = open_study(out)
    xr.testing.assert_equal(study[list(as_written.data_vars)], as_written.set_coords(as_written.config_columns))
    assert study.policy.values.tolist() == ["classic", "guarded"]
    assert study.iterations.values.tolist() == [12, 10]
    assert study.policy_version.values.tolist() == study.path.values.tolist() == ["", ""]


def test_a_study_of_format_1_gains_what_its_runs_recorded(out):
    assert all(open_study(out).created.str.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ"))
    rebuild_study(locate(out))
    xr.testing.assert_identical(xr.open_zarr(out / "study.zarr").load(), open_study(out))


def test_a_run_of_format_1_opens(out):
    run = open_run(out, "39d75332b0ccf2d9fc9b")
    np.testing.assert_allclose(run.x, np.eye(3)[run.extras["permutation"]], atol=1e-12)
    assert (run.config["problem"]["n"], run.snapshots.shape, run.trace.sizes["iteration"]) == (3, (2, 3, 3), 13)
    assert run.trace.objective[-1] == pytest.approx(run.extras["permutation_cost"])
