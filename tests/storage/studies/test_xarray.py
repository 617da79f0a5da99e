"""A study behaves in xarray as its users expect, and as the manual says."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure

from saddlebench.storage import open_study
from saddlebench.storage.locations import locate
from saddlebench.storage.studies.catalogue import rebuild_study

MANUAL = Path(__file__).resolve().parents[3] / "docs" / "storage.md"


@pytest.fixture
def out(tmp_path, put):
    out = tmp_path / "results" / "a"
    put(out, "aa", last=10, message="naïve")
    put(out, "bb", last=20, order=1)
    put(out, "cc", last=40, order=2, policy={"name": "guarded", "weights": [1, 2]})
    locate(out).write("runs/dd/dd.zarr.zip", b"damaged")
    rebuild_study(locate(out))
    return out


@pytest.mark.parametrize("engine", [None, "scipy"])
def test_a_study_goes_to_netcdf_and_back(out, tmp_path, engine):
    study = open_study(out)
    for part in (study, study.where(study.policy == "classic", drop=True), study.isel(run=0), study.copy(deep=True)):
        part.to_netcdf(tmp_path / "a.nc", engine=engine)
        back = xr.load_dataset(tmp_path / "a.nc", engine=engine)
        xr.testing.assert_equal(back, part)
    if engine == "scipy":
        assert json.loads(back.attrs["config_columns"]) == study.attrs["config_columns"]
        assert json.loads(back.attrs["damaged"]) == ["runs/dd/dd.zarr.zip"]


def test_so_does_one_with_a_huge_seed_and_no_trace(tmp_path, put):
    config = {"solver": {"name": "pdhg"}, "seed": 2**40}
    put(tmp_path, "aa", config=config, status="failed", trace={}, reached={})
    study = open_study(tmp_path)
    study.to_netcdf(tmp_path / "a.nc", engine="scipy")
    assert xr.load_dataset(tmp_path / "a.nc").seed.item() == 2**40


def test_the_lists_among_the_attributes_are_lists_to_everything_else(out):
    study = open_study(out)
    names = study.attrs["config_columns"]
    assert list(study[names].to_dataframe()[names]) == names
    assert np.isin("seed", names)
    assert np.concatenate([names, ["more"]]).tolist() == [*names, "more"]


def test_the_manuals_recipes_work_on_a_study_opened_either_way(out, monkeypatch):
    monkeypatch.chdir(out.parents[1])
    section = MANUAL.read_text().partition("## In xarray")[2]
    recipes, plain_opening = re.findall(r"```python\n(.*?)```", section, re.DOTALL)[:2]
    for opening in ("study = open_study('results/a')", plain_opening):
        exec(f"{opening}\n{recipes}", names := {"xr": xr, "open_study": open_study})
        assert names["classic"].run.values.tolist() == ["aa", "bb"]
        assert names["medians"].iterations.values.tolist() == [15, 40]
        assert names["table"].policy.tolist() == ["classic", "classic", "guarded"]
        assert names["curves"].error["cc", 40] == 1 / 41
        assert xr.load_dataset("a.nc").message.values[0] == "naïve"


def test_config_keys_are_coordinates_and_every_variable_is_described(out):
    for study in (open_study(out), xr.open_zarr(out / "study.zarr", consolidated=False).load()):
        assert study.iterations.groupby("policy").mean().values.tolist() == [15, 40]
        axes = Figure().subplots()
        study.error.plot.line(x="iteration", hue="policy", ax=axes)
        assert [text.get_text() for text in axes.get_legend().texts] == ["classic", "classic", "guarded"]
        assert all(variable.attrs["long_name"] for variable in study.variables.values())
        assert (study.seconds.units, study.seconds.dtype, study.problem_n.long_name) == ("s", float, "problem.n")
