import random
import warnings

import numpy as np
import pytest
from scipy import sparse

from saddlebench.storage.readers import DataError, DataNotice, read
from saddlebench.storage.readers.common import memory


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="data.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def noticed():
    """Read a file, and return the result with the text of all its notices."""

    def run(kind, path, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = read(kind, path, **options)
        assert all(warning.category is DataNotice for warning in caught)
        return result, "\n".join(str(warning.message) for warning in caught)

    return run


@pytest.fixture
def refusal():
    """Read a file that must be refused, and return what the message says after the file's name."""

    def run(kind, path, **options):
        with pytest.raises(DataError) as raised, warnings.catch_warnings():
            warnings.simplefilter("ignore", DataNotice)
            read(kind, path, **options)
        message = str(raised.value)
        assert message.startswith(str(path))
        assert message.isprintable()
        return message.removeprefix(str(path))

    return run


@pytest.fixture
def free_memory(monkeypatch):
    """Set how many bytes the readers take to be free."""
    return lambda size: monkeypatch.setattr(memory, "available_bytes", lambda: size)


@pytest.fixture
def cone_optimum():
    """Solve a cone program as `read` returns it with Clarabel, and return its objective. It may also have a `P`."""
    clarabel = pytest.importorskip("clarabel")
    kinds = {
        "zero": clarabel.ZeroConeT,
        "nonnegative": clarabel.NonnegativeConeT,
        "second_order": clarabel.SecondOrderConeT,
        "semidefinite": clarabel.PSDTriangleConeT,
        "exponential": lambda _: clarabel.ExponentialConeT(),
        "power": clarabel.PowerConeT,
    }

    def solve(program):
        order = []
        for kind, size in program["cones"]:
            if kind == "semidefinite":  # Clarabel takes the lower triangle by rows
                order += list(len(order) + np.lexsort(np.triu_indices(size)))
            else:
                order += range(len(order), len(order) + (3 if kind == "power" else size))
        A, b, c = program["A"], program["b"], program["c"]
        assert A.shape == (len(order), c.size) and b.shape == (len(order),)
        sign = {"min": 1, "max": -1}[program["sense"]]
        P = sparse.triu(sign * program.get("P", sparse.csc_array((c.size, c.size))), format="csc")
        settings = clarabel.DefaultSettings()
        settings.verbose = settings.chordal_decomposition_enable = False
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-9
        cones = [kinds[kind](size) for kind, size in program["cones"]]
        solution = clarabel.DefaultSolver(P, sign * c, A[order].tocsc(), b[order], cones, settings).solve()
        assert str(solution.status) in ("Solved", "AlmostSolved")
        return sign * solution.obj_val + program["constant"]

    return solve


@pytest.fixture
def fuzz(save, noticed, free_memory, capfd):
    """Damage a text at random many times. Return the programs that were still read; the others must be refused."""
    words = [
        "",
        "0",
        "-1",
        "1",
        "2",
        "7",
        "0.5",
        "1,5",
        "1e308",
        "1e999",
        "nan",
        "9" * 12,
        "9" * 40,
        "x",
        "é",
        "*",
        "#",
    ]

    def run(kind, text, trials):
        free_memory(10**8)
        rng, programs = random.Random(0), []
        for _ in range(trials):
            lines = [line.split(" ") for line in text.splitlines()]
            for _ in range(rng.choice([1, 1, 2, 3])):
                k, other = rng.randrange(len(lines)), rng.choice(lines)
                change = rng.choice(["word"] * 4 + ["move", "delete", "repeat", "cut"])
                if change in ("word", "move"):
                    lines[k][rng.randrange(len(lines[k]))] = rng.choice(words if change == "word" else other)
                elif change == "repeat":
                    lines.insert(k, list(other))
                else:
                    lines = lines[:k] + (lines[k + 1 :] if change == "delete" else []) or [[""]]
            path = save("\n".join(map(" ".join, lines)))
            try:
                programs.append(noticed(kind, path)[0])
            except DataError as error:
                assert str(error).startswith(str(path)) and str(error).isprintable()
        assert 0 < len(programs) < trials and capfd.readouterr() == ("", "")
        return programs

    return run
