import numpy as np
import pytest

from saddlebench.pipeline.report import write_report

from ..analysis.conftest import seeds, store, study_of  # noqa: F401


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
