import html
import re

import fsspec
import matplotlib
import pytest
from PIL import Image

from saddlebench.pipeline import InputError
from saddlebench.pipeline.report import write_report
from saddlebench.storage import StoreError


def text_of(out, section):
    page = (out / "report.html").read_text("utf-8")
    markup = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())


def test_figures_are_saved_as_pdf_and_png_inside_their_folder(mixed):
    stems = {path.stem for path in (mixed / "figures").iterdir()}
    kinds = ["convergence", "bound", "scaling", "steps", "profile", "solution"]
    assert stems >= {"profile", "photo-parameters", "photo-solution", *(f"toy-{kind}" for kind in kinds)}
    assert {path.name for path in mixed.iterdir()} == {"figures", "report.html", "runs", "sweeps"}
    for stem in stems:
        assert (mixed / "figures" / f"{stem}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(mixed / "figures" / f"{stem}.png") as image:
            saturation = image.convert("RGB").reduce(2).convert("HSV").getchannel("S")
        assert saturation.getextrema()[1] > 0, f"{stem} has only its grey axes"


def test_the_papers_figures_stand_beside_ours(mixed):
    table = "classic quick iterations here paper here paper n=10 200 229 20 ×0.1 23 ×0.1 n=50 not run 999"
    assert table in text_of(mixed, "paper")


def test_failures_and_the_command_are_given(mixed, awkward):
    assert f"1 failed {awkward} on toy {awkward} Traceback Trace {awkward}" in text_of(mixed, "troubles")
    assert f"saddlebench {awkward}" in text_of(mixed, "reproduce")
    assert "numpy 2.1" in text_of(mixed, "reproduce")


def test_a_missing_or_unreadable_study_gets_a_message(tmp_path, store, seeds):
    with pytest.raises(StoreError, match="no study"):
        write_report(str(tmp_path / "absent"))
    out = store(seeds("a", [10]))
    next(out.glob("runs/*/*")).write_bytes(b"torn")
    with pytest.raises(InputError, match="none of its 1 run stores can be read"):
        write_report(str(out))
    assert not list(tmp_path.iterdir())


def test_a_partly_damaged_study_is_reported_with_a_warning(store, seeds):
    out = store(seeds("a", [10, 20]))
    torn = next(out.glob("runs/*/*"))
    torn.write_bytes(torn.read_bytes()[:100])
    with matplotlib.rc_context({"text.usetex": True}):
        paths = write_report(str(out))
        assert matplotlib.rcParams["text.usetex"]
    assert paths == [f"{out}/report.html", f"{out}/figures/toy-convergence.png"]
    assert torn.name in text_of(out, "findings")


def test_out_may_be_a_url(store, seeds):
    memory, out = fsspec.filesystem("memory"), store(seeds("a", [10]))
    for path in out.glob("runs/*/*"):
        memory.pipe(f"/reported/{path.relative_to(out).as_posix()}", path.read_bytes())
    page, figure = write_report("memory://reported")
    assert b"The run converged." in memory.cat(page)
    assert memory.cat(figure).startswith(b"\x89PNG")
    memory.rm("/reported", recursive=True)
