import html
import re
from pathlib import Path

import numpy as np
import pytest

from saddlebench.pipeline.report import export, write_report
from saddlebench.pipeline.report.data.comparison import Comparison
from saddlebench.pipeline.report.data.loading import open_runs
from saddlebench.pipeline.report.text.findings import findings
from saddlebench.pipeline.report.text.notices import notices, timing_caveat
from saddlebench.pipeline.report.text.tuning import tuning_notices

from ..analysis.conftest import seeds, store, study_of  # noqa: F401

POLICIES = ["classic", "enlarged", "average_eigenvalue", "guarded", "balance", "backtrack", "balance_final", "monitor"]
SIZES = (100, 200, 500, 1000)


@pytest.fixture(scope="session")
def text_of():
    """The words of a section of a study's page."""

    def words(out, section):
        page = (out / "report.html").read_text("utf-8").replace("<wbr>", "")
        markup = re.search(rf'<section id="{section}">(.*?)</section>', page, re.DOTALL)[1]
        return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", markup)).split())

    return words


@pytest.fixture(scope="session")
def said():
    """All the sentences at the top of a study's page, without the cost of drawing it."""

    def sentences(study, **options):
        comparison = Comparison(open_runs(str(study), None) if isinstance(study, Path) else study, options)
        found = [*findings(comparison), *tuning_notices(comparison), *notices(comparison), timing_caveat(comparison)]
        return " ".join(found)

    return sentences


@pytest.fixture(scope="session")
def table_of(tmp_path_factory):
    """The rows of an exported Markdown table, and the text below it."""

    def rows(out, **options):
        file = tmp_path_factory.mktemp("table") / "table.md"
        export(str(out), str(file), options=options)
        head, _, *body, _, legend = file.read_text("utf-8").splitlines()
        return [[cell.strip() for cell in line[1:-1].split("|")] for line in (head, *body)], legend

    return rows


@pytest.fixture(scope="session")
def folder(store):  # noqa: F811
    """Eight methods on 28 files, of which nobody solves the ten largest. Method m takes 1.1 m + 1 times the best."""
    names = ["halpern", "generalized_pdhg", "preconditioned_admm", "malitsky_pock", "restarted_pdhg", "ac_apdhg"]
    runs = []
    for file in range(28):
        stored = {"n": 100 + file, "input_digest": f"{file:06}"}
        for place, solver in enumerate([*names, "vu_condat", "pdhg"]):
            needed = 2000 * (file + 1) * (11 * place + 10) // 10
            outcome = {"iterations": needed} if file < 18 else {"iterations": 10**6, "status": "max_iter"}
            keys = {"solver": solver, "problem": "lp", "problem_path": f"netlib/program{file:02}.mps.gz"}
            error = {} if file < 18 else {"error": lambda k: 1 / (1 + np.log1p(k))}
            runs.append({"policy": "builtin", "stored": stored, **keys, **outcome, **error})
    return store(runs)


@pytest.fixture(scope="session")
def awkward():
    """Text that HTML, Jinja, Rich, Matplotlib, LaTeX and spreadsheets would each like to interpret."""
    return '=1+1 </script><b id="x">{{7*7}} [red]$\\frac{a$ 5%_& é|'


@pytest.fixture(scope="session")
def mixed(store, seeds, awkward):  # noqa: F811
    """A reported study of three problems, with every kind of outcome and of picture."""
    signal = {"x": np.array([0, 2.0, 0, -1]), "extras": {"picture": "signal", "signal": np.array([0, 2.0, 0, -1])}}
    pixels = np.arange(192.0).reshape(8, 8, 3)
    image = {"x": pixels, "extras": {"picture": "image", "image": pixels + 9}}
    bound = {"bound": lambda k: 10 / (k + 1.0)}
    runs = [
        *seeds("classic", [100, 200, 300], stored=signal),
        *seeds("classic", [400, 800, ("max_iter", 1000)], problem_n=20, stored=signal),
        *seeds("quick", [10, 20, 30], columns=bound, stored=signal),
        *seeds("quick", [20, 40, 60], problem_n=20, columns=bound, stored=signal),
        *seeds("wild", [5, ("diverged", 50), ("skipped", 0)], problem_n=20, error=lambda k: 0.5 + k, stored=signal),
        *seeds(awkward, [("failed", 0)], problem_n=20, stored={"message": awkward, "traceback": "Trace " + awkward}),
    ]
    for mu in (1, 2, 3):
        runs += seeds("classic", [50 * mu], problem="photo", problem_mu=mu, stop_rule="step_l2", stored=image)
    runs += seeds(awkward, [7], problem="../" + awkward, problem_path=f"data/{awkward.replace('/', '')}.csv")
    rows = [
        {"where": {"problem": "toy", "problem_n": n, "policy": policy}, "iterations": iterations}
        for n, policy, iterations in [(10, "classic", 229), (10, "quick", 23), (50, "classic", 999)]
    ]
    paper = [{"source": "Table 1", "note": awkward, "rows": rows}]
    sweep = {"command": "saddlebench " + awkward, "study": "mixed", "description": awkward, "paper": paper}
    out = store(runs, sweep | {"versions": {"numpy": "2.1"}})
    write_report(str(out))
    return out


@pytest.fixture(scope="session")
def eight(store, seeds):  # noqa: F811
    """The quick start's shape, with eight policies."""
    costs = {(policy, n): 30 * n // (1 + place) for place, policy in enumerate(POLICIES) for n in SIZES}
    return store([run for (name, n), cost in costs.items() for run in seeds(name, [cost, 2 * cost], problem_n=n)])
