"""The report in headless Chromium. Every test also fails on a console error or a request to the network."""

import shutil
from xml.etree import ElementTree

import numpy as np
import pytest

from saddlebench.pipeline import analysis
from saddlebench.pipeline.report import write_report
from saddlebench.pipeline.report.page import traces
from saddlebench.storage import open_study

FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
FLAGS += ["--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("there is no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture
def visit(browser, tmp_path):
    page, complaints = browser.new_page(), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda request: request.url.endswith("/alone.html") or complaints.append(request.url))

    def open_report(out):
        page.goto(shutil.copy(out / "report.html", tmp_path / "alone.html").as_uri())
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_report
    page.close()
    assert complaints == []


def drawn(page, chart):
    return page.locator(f'#charts [data-chart="{chart}"] [data-series]').evaluate_all(
        "all => all.map(g => g.dataset.series)"
    )


def column(page, table, position):
    cells = page.locator(f"#{table} tbody td:nth-child({position})").all_inner_texts()
    return [text.strip().partition("\n")[0] for text in cells]


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def test_the_controls_work(visit, mixed):
    page = visit(mixed)
    convergence = page.locator('[data-chart="convergence"]')
    assert column(page, "ranking", 2)[:2] == ["quick", "classic"]
    assert column(page, "results", 3) == ["1,600", "80", "never", "-"]
    assert column(page, "results", 4)[:2] == ["baseline", "20"]

    press(page, "10")
    assert "n = 10" in convergence.inner_text()
    assert column(page, "results", 3) == ["400", "40"]

    press(page, "seconds")
    assert "seconds" in convergence.locator("svg").text_content()
    assert column(page, "results", 3) == ["0.200", "0.0200"]

    logarithmic = convergence.inner_html()
    press(page, "linear")
    assert convergence.locator("[data-series] path").first.get_attribute("d") not in logarithmic

    colour = convergence.locator('[data-series="quick"] path').first.get_attribute("stroke")
    assert page.locator('[data-chart="tau"] [data-series="quick"] path').first.get_attribute("stroke") == colour
    page.locator("#legend").get_by_text("classic").click()
    for chart in ("convergence", "scaling", "profile", "tau"):
        assert "classic" not in drawn(page, chart) and "quick" in drawn(page, chart)

    page.get_by_label("Together with").select_option(label="bound")
    assert drawn(page, "convergence") == ["quick", "quick: bound"]

    convergence.locator('[data-series="quick"] path').last.hover(force=True)
    assert "quick" in page.locator("#tooltip").inner_text()
    with page.expect_download() as download:
        press(page, "Save SVG")
    assert "quick" in "".join(ElementTree.parse(download.value.path()).getroot().itertext())


def test_the_table_of_runs_filters_sorts_and_opens(visit, mixed):
    page = visit(mixed)
    page.fill("#filter", "classic n=20")
    assert column(page, "run-table", 5) == ["400", "800", "1,000"]
    for _ in range(2):
        page.locator("#run-table").get_by_role("button", name="Iterations").click()
    assert column(page, "run-table", 5) == ["1,000", "800", "400"]
    page.locator("#run-table tbody tr").first.click()
    assert "problem.n=20" in page.locator(".detail").inner_text()


def test_each_problem_has_its_own_settings_and_pictures(visit, mixed):
    page = visit(mixed)
    assert page.locator("#pictures circle").count() == 4
    press(page, "photo")
    assert page.locator("#pictures img").evaluate_all("all => all.map(image => image.naturalWidth)") == [8] * 6
    assert drawn(page, "problem.mu") == ["classic"]
    press(page, "mu=3")
    assert column(page, "results", 3) == ["300"]


def test_users_text_stays_text(visit, mixed, awkward):
    page = visit(mixed)
    page.locator("#tabs button").last.click()
    page.locator("#run-table tbody tr").first.click()
    for part in (
        ".lead",
        "#paper",
        "#legend",
        "#results",
        "#run-table .detail",
        "#troubles .message",
        "#reproduce h3 + pre",
    ):
        assert awkward in page.locator(part).first.inner_text()
    assert page.locator("#x").count() == 0


@pytest.mark.parametrize(("against", "clock"), [("iterations", "iteration"), ("matvecs", "work")])
def test_the_pages_medians_are_those_of_analysis(visit, mixed, against, clock):
    page, study = visit(mixed), open_study(mixed)
    for policy in ("classic", "wild"):
        chosen = np.flatnonzero((study.policy == policy) & (study.problem_n == 20) & (study.status != "skipped"))
        shown = page.evaluate("([clock, runs]) => traces.curve('error', clock, runs)", [clock, chosen.tolist()])
        expected = analysis.curves(study.isel(run=chosen), against=against, grid=shown["x"]).squeeze()
        for ours, theirs in [("y", "median"), ("low", "low"), ("high", "high")]:
            np.testing.assert_allclose(shown[ours], expected[theirs], rtol=1e-4)


def test_a_crowd_is_cut_to_the_best_and_long_traces_are_thinned(visit, store, seeds, monkeypatch):
    monkeypatch.setattr(traces, "_MOST_VALUES", 1000)
    out = store([run for rank in range(12) for run in seeds(f"p{rank}", [1000 - rank])])
    write_report(str(out))
    page = visit(out)
    assert drawn(page, "convergence") == ["p0", *(f"p{rank}" for rank in range(5, 12))]
    colours = page.locator("#legend .swatch path:first-child").evaluate_all(
        "all => all.map(p => p.getAttribute('stroke'))"
    )
    assert len(set(colours)) == 8
    assert "Thinned" in page.locator('[data-chart="convergence"]').inner_text()
    assert page.evaluate("traces.of('iteration', 3).at(-1)") == 997
    press(page, "All")
    assert len(drawn(page, "convergence")) == 12


@pytest.mark.parametrize("outcome", [("failed", 0), ("skipped", 0), ("converged", 0), ("diverged", 3)])
def test_a_study_with_nothing_to_compare_is_still_reported(visit, store, seeds, outcome):
    broken = outcome[0] == "diverged"
    out = store(
        seeds("classic", [outcome], problem_path="a.csv", error=lambda k: np.full(len(k), np.nan if broken else 0))
    )
    write_report(str(out))
    page = visit(out)
    assert column(page, "run-table", 5) == [outcome[0]]
    assert page.locator("#overall").is_hidden()


def test_swept_policies_and_the_tables_follow_the_measure(visit, store, seeds):
    runs = []
    for policy, costs in {"classic": [400, 100, 300], "mine": [80, 70, 50]}.items():
        for ratio, cost in zip((0.1, 1, 10), costs, strict=True):
            keys = {"policy_ratio": ratio, "error": lambda k, cost=cost: (k < cost) / (1.0 + k)}
            runs += seeds(policy, [cost, cost], **keys) + seeds(policy, [3 * cost], problem_n=5, policy_ratio=ratio)
    out = store(runs)
    write_report(str(out), options={"focus": "mine"})
    page = visit(out)
    assert column(page, "ranking", 2) == ["mine", "classic"]
    assert drawn(page, "convergence") == ["classic ratio=1", "mine ratio=10"]
    assert drawn(page, "policy.ratio") == drawn(page, "profile")[::-1] == ["classic", "mine"]
    assert "finite termination" in page.locator("#results").inner_text()
    titles = page.locator("#profiles figcaption span").all_inner_texts()
    assert titles[1:] == [
        "Performance profile until error ≤ 0.01",
        "Performance profile until error ≤ 0.0001",
        "Data profile",
    ]
    assert "10\t200\t100" in page.locator("#tables").inner_text()
    press(page, "iterations")
    assert "10\t100\t50" in page.locator("#tables").inner_text()
