import io

import fsspec
import matplotlib
import pytest
from matplotlib.figure import Figure
from PIL import Image

from saddlebench.pipeline import InputError
from saddlebench.pipeline.report import write_report
from saddlebench.storage import StoreError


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


def test_the_papers_figures_stand_beside_ours(mixed, text_of):
    table = "classic quick iterations here paper here paper n=10 200 229 20 ×0.1 23 ×0.1 n=50 not run 999"
    assert table in text_of(mixed, "paper")


def test_failures_and_the_command_are_given(mixed, awkward, text_of):
    assert f"1 failed {awkward} on toy {awkward} Traceback Trace {awkward}" in text_of(mixed, "troubles")
    assert f"saddlebench {awkward}" in text_of(mixed, "reproduce")
    assert text_of(mixed, "reproduce").startswith(
        "Reproduce In the folder that holds this report: saddlebench repeat . "
    )
    assert "numpy 2.1" in text_of(mixed, "reproduce")


def test_a_missing_or_unreadable_study_gets_a_message(tmp_path, store, seeds):
    with pytest.raises(StoreError, match="no study"):
        write_report(str(tmp_path / "absent"))
    out = store(seeds("a", [10]))
    next(out.glob("runs/*/*")).write_bytes(b"torn")
    with pytest.raises(InputError, match="none of its 1 run stores can be read"):
        write_report(str(out))
    assert not list(tmp_path.iterdir())


def test_a_partly_damaged_study_is_reported_with_a_warning(store, seeds, text_of):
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


def plain_figure(kind, **metadata):
    file = io.BytesIO()
    Figure(figsize=(1, 1)).savefig(file, format=kind, metadata=metadata)
    return file.getvalue()


def test_only_current_figures_stay_and_a_users_files_are_left_alone(store, seeds):
    out = store(seeds("a", [10]) + seeds("a", [10], problem="gone"))
    write_report(str(out))
    figures = out / "figures"
    mine = {"notes.txt": b"mine", "final-steps.pdf": (figures / "toy-steps.pdf").read_bytes()}
    mine |= {"toy-steps.pdf": plain_figure("pdf"), "profile.png": plain_figure("png")}
    unsigned = {"toy-scaling.pdf": plain_figure("pdf", CreationDate=None), "toy-scaling.png": plain_figure("png")}
    for name, content in (mine | unsigned).items():
        (figures / name).write_bytes(content)
    write_report(str(out), options={"only.problem": "toy"})
    current = {f"toy-{kind}.{extension}" for kind in ("convergence", "steps-new") for extension in ("pdf", "png")}
    assert {path.name for path in figures.iterdir()} == current | set(mine)
    assert all((figures / name).read_bytes() == content for name, content in mine.items())


def test_a_users_own_page_is_not_replaced(store, seeds):
    out = store(seeds("a", [10]))
    (out / "report.html").write_text("<title>My thesis</title>")
    with pytest.raises(InputError, match=r"report\.html was not written by saddlebench"):
        write_report(str(out))
    assert (out / "report.html").read_text() == "<title>My thesis</title>"
    assert not (out / "figures").exists()
