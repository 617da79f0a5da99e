import importlib
import pkgutil
import re
from pathlib import Path

import numpy as np
import pytest

import saddlebench.solvers

DOCS = Path(__file__).parents[2] / "docs"
PACKAGES = [
    each.name for each in pkgutil.iter_modules(saddlebench.solvers.__path__, "saddlebench.solvers.") if each.ispkg
]


@pytest.mark.parametrize("package", ["saddlebench.solvers", *PACKAGES])
def test_every_exported_name_is_in_the_manual(package):
    """As code: a word of the prose does not count."""
    pages = [page.read_text(encoding="utf-8") for page in DOCS.glob("*.md")]
    code = " ".join(span for page in pages for span in re.findall(r"```.*?```|`[^`]+`", page, re.DOTALL))
    exported = getattr(importlib.import_module(package), "__all__", [])
    missing = sorted(set(exported) - set(re.findall(r"\w+", code)))
    assert not missing


def test_the_example_of_the_parts_recovers_its_square():
    names = {}
    exec((DOCS / "parts.md").read_text(encoding="utf-8").split("```python")[1].split("```")[0], names)
    assert names["result"].status == "converged"
    assert np.linalg.norm(names["image"] - names["truth"]) < 0.2 * np.linalg.norm(names["truth"])
