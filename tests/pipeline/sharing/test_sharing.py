import hashlib
import html
import json
import re
import shlex
import shutil
import zipfile
from pathlib import Path

import pytest

from saddlebench.pipeline import sweep
from saddlebench.pipeline.cli import main
from saddlebench.pipeline.tuning import choices, roles
from saddlebench.storage import open_study

pytestmark = pytest.mark.usefixtures("folder")

POLICY = """
from saddlebench.solvers.policies import Classic
from helpers.numbers import SAFETY

class Mine(Classic):
    def __init__(self, ratio=None):
        super().__init__(ratio=ratio, safety=SAFETY)
"""
QUICK = ["cluster=serial", "report=false"]
MINE = ["--config-dir", "conf", "policy=mine", "kernel=false", "problem=ridge", "stop.tol=1e-4", *QUICK, "out=out"]


@pytest.fixture(autouse=True)
def project(write, monkeypatch, folder):
    """The user works in home/, and `leave` takes that away."""
    write("home/conf/policy/mine.yaml", "# Mine\n_target_: mine.Mine")
    write("home/conf/policy/unused.yaml", "_target_: unused.Unused")
    write("home/conf/mine.py", POLICY)
    write("home/conf/helpers/__init__.py", "")
    write("home/conf/helpers/numbers.py", "SAFETY = 0.5")
    monkeypatch.chdir(folder / "home")


@pytest.fixture
def unpacked(folder, monkeypatch):
    def unpacked(archive):
        shutil.unpack_archive(archive, folder / "elsewhere")
        monkeypatch.chdir(folder / "elsewhere" / Path(archive).stem)
        shutil.rmtree(folder / "home")

    return unpacked


def counts(study):
    return dict(zip(study.run.values.tolist(), study.iterations.values.tolist(), strict=True))


def test_a_bundle_gives_the_same_iteration_counts_elsewhere(write, command, unpacked, monkeypatch):
    monkeypatch.setenv("TASK", "4")
    sweep([*MINE, "problem.n=6,8", "seed=${oc.env:TASK}"])
    write("home/conf/helpers/numbers.py", "SAFETY = 0.25")
    sweep([*MINE, "problem.n=8", "seed=4"])
    tuned = sweep([*MINE, "problem=basis_pursuit", "problem.n=8", "policy.ratio=0.1,1", "tune=policy.ratio"])
    assert len(set(tuned.policy_version.values)) == 2 and tuned.sizes["run"] == 9
    monkeypatch.delenv("TASK")
    write("home/conf/helpers/numbers.py", "SAFETY = 'edited after the sweep'")
    assert main(["bundle", "out", "paper.zip", "report=false"]) == 0

    unpacked("paper.zip")
    facts = json.loads(Path("manifest.json").read_text())
    assert facts["repeat"] in Path("README.md").read_text() and "numpy==" in Path("requirements.txt").read_text()
    assert facts["hardware"][0]["cpu"] and sum(machine["runs"] for machine in facts["hardware"]) == 9
    assert {path.read_text() for path in Path().rglob("*.yaml")} == {"# Mine\n_target_: mine.Mine"}
    done = command(*shlex.split(facts["repeat"])[1:], "cluster.workers=1", "report=false")
    assert done.returncode == 0 and "9 of 9 runs have the same" in done.stdout, done.stderr
    again = open_study("repeated")
    assert counts(again) == counts(tuned) == counts(open_study("."))
    assert choices(again) == choices(tuned) and sorted(roles(again)) == sorted(roles(tuned))


def test_the_reports_command_runs_in_a_copy_of_out(folder, monkeypatch, write):
    write("costs/coûts (1).csv", "1,2,4\n3,5,1\n7,5,2\n")
    study = sweep([*MINE, "problem=assignment", "problem.path=../costs/*.csv", "report=true"])
    shutil.copytree("out", folder / "far/away/copy")
    monkeypatch.chdir(folder / "far/away/copy")
    shutil.rmtree(folder / "home")
    section = Path("report.html").read_text(encoding="utf-8").rpartition("Reproduce<")[2]
    line = html.unescape(re.search(r"<pre>(.*?)</pre>", section, re.DOTALL)[1])
    assert main([*shlex.split(line)[1:], *QUICK]) == 0
    assert counts(open_study("repeated")) == counts(study)


@pytest.mark.parametrize("with_data", [False, True])
def test_data_files_go_by_their_digests(write, unpacked, refusal, with_data):
    costs = [write(f"home/{name}/a.csv", f"1,2\n3,{n}\n").read_bytes() for n, name in enumerate(["x", "y"])]
    sweep([*MINE, "problem=assignment", "problem.path=*/a.csv"])
    assert main(["bundle", "out", "paper.zip", "report=false", f"data={with_data}"]) == 0
    unpacked("paper.zip")
    assert all(hashlib.sha256(content).hexdigest() in Path("README.md").read_text() for content in costs)
    if not with_data:
        write("theirs/1/a.csv", costs[0].decode())
        write("theirs/2/a.csv", "1,2\n3,9\n")
        assert "y/a.csv" in refusal("repeat", ".", "data=../../theirs")
        write("theirs/2/a.csv", costs[1].decode())
    assert main(["repeat", ".", *QUICK, *["data=../../theirs"] * (not with_data)]) == 0


def test_a_run_that_comes_out_differently_is_named(capsys):
    sweep([*MINE, "problem.n=6"])
    next(Path("out").rglob("numbers.py")).write_text("SAFETY = 0.1")
    assert main(["repeat", "out", *QUICK, "out=again"]) == 1
    assert "0 of 1 runs have the same" in capsys.readouterr().out


def test_a_bundle_has_no_secrets(write, monkeypatch):
    monkeypatch.setenv("MY_API_TOKEN", "hunter-environment")
    extra = 'API_KEY = "hunter-source"\nURL = "https://me:hunter-url@127.0.0.1/"\nx = "hunter-environment"\n'
    write("home/conf/helpers/numbers.py", extra + 'tokenizer = "whitespace"\nSAFETY = len(tokenizer) / 20')
    write("home/conf/cluster/site.yaml", "name: serial  # hunter-cluster")
    write("home/conf/site/s3.yaml", "# @package _global_\n# was hunter-comment\nstorage_options: {key: hunter-yaml}")
    write("home/conf/study/mine.yaml", "- - problem.n=6\n  - storage_options.secret=hunter-block")
    write("home/conf/policy/mine.yaml", "_target_: mine.Mine  # password: hunter-remark")
    write("home/out/.env", "hunter-stray")
    sweep([*MINE, "cluster=site", "+site=s3", "study=mine", "storage_options.token=hunter-typed"])
    assert main(["bundle", "out", "paper.zip", "report=false"]) == 0
    with zipfile.ZipFile("paper.zip") as archive:
        assert [name for name in archive.namelist() if b"hunter" in archive.read(name)] == []
        assert sum(name.endswith(".yaml") for name in archive.namelist()) == 3
        archive.extractall("..")
    assert main(["repeat", "../paper", *QUICK]) == 0


@pytest.mark.parametrize(("key", "words"), [("api_key", "policy_api_key"), ("note", "holds a credential")])
def test_a_secret_in_a_runs_config_is_refused(write, refusal, monkeypatch, key, words):
    write("home/conf/mine.py", POLICY.replace("ratio=None", f"ratio=None, {key}=''"))
    monkeypatch.setenv("MY_SECRET", "hunter-2222")
    sweep([*MINE, "problem.n=6", f"policy.{key}=${{oc.env:MY_SECRET}}"])
    message = refusal("bundle", "out", "paper.zip", "report=false")
    assert words in message and "hunter" not in message


def test_a_study_without_its_sources_is_bundled_with_todays(unpacked, refusal):
    study = sweep([*MINE, "problem.n=6"])
    shutil.rmtree("out/sources")
    assert main(["bundle", "out", "paper.zip", "report=false", "--config-dir", "conf"]) == 0
    unpacked("paper.zip")
    assert main(["repeat", ".", *QUICK]) == 0
    assert counts(open_study("repeated")) == counts(study)


def test_nothing_is_overwritten_and_nothing_read_from_outside(write, refusal):
    sweep([*MINE, "problem.n=6"])
    write("home/thesis.zip", "mine")
    assert "not a bundle" in refusal("bundle", "out", "thesis.zip")
    assert ".zip" in refusal("bundle", "out", "paper.tar")
    assert [main(["bundle", "out", "paper.zip", "report=false"]) for _ in range(2)] == [0, 0]
    assert "Unpack it" in refusal("repeat", "paper.zip")
    assert "Choose another place" in refusal("repeat", "out", "out=./out/")
    assert "takes no seed" in refusal("repeat", "out", "seed=3")
    [record] = Path("out/sweeps").iterdir()
    record.write_text(re.sub(r'"sources/\w+"', '"sources/../../conf"', record.read_text()))
    assert "sources/../../conf" in refusal("repeat", "out")
