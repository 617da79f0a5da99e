import numpy as np
import xarray as xr

from saddlebench.storage import open_study
from saddlebench.storage.locations import locate
from saddlebench.storage.studies.catalogue import rebuild_study


def test_each_quantity_has_its_own_passages_also_after_the_study_has_grown(put, tmp_path):
    passages = {"iterations": [3, 30, np.nan], "matvecs": [6, 60, np.nan], "seconds": [1, 2, np.nan]}
    trace = {"iteration": [0, 1, 41], "gap": [5.0, 4.0, 0.05]}
    put(tmp_path, "aa", trace=trace, reached_by={"step_l2": passages, "gap": passages | {"matvecs": [7, 70, 700]}})
    rebuild_study(locate(tmp_path))
    put(tmp_path, "bb", reductions="scaling,presolve")
    rebuild_study(locate(tmp_path))
    study = xr.open_zarr(tmp_path / "study.zarr").load()
    xr.testing.assert_equal(study, open_study(tmp_path))
    np.testing.assert_array_equal(study.matvecs_to_gap[:, :4], [[7, 70, 700, np.nan], [np.nan] * 4])
    np.testing.assert_array_equal(study.iterations_to_step_l2[0, :3], [3, 30, np.nan])
    np.testing.assert_array_equal(study.matvecs_to[:, 1], [20, 20])
    np.testing.assert_array_equal(study.final_gap, [0.05, np.nan])
    assert study.reductions.values.tolist() == ["", "scaling,presolve"]
