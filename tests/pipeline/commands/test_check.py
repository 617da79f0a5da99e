import re
import textwrap
from pathlib import Path

import pytest

from saddlebench.pipeline.cli import main

pytestmark = pytest.mark.usefixtures("folder")


def test_a_users_policy_fails_with_a_script_that_shows_it_and_a_figure(write, capsys):
    source = """
        from saddlebench.solvers import Policy

        class Bold(Policy):
            def start(self, context):
                return super().start(context).scaled(2)
    """
    write("conf/bold.py", source)
    write("conf/policy/bold.yaml", "_target_: bold.Bold")
    assert main(["check", "policy=bold", "--config-dir", "conf", "out=found"]) == 1
    printed = capsys.readouterr().out
    assert Path("found/pdhg-bold.png").read_bytes().startswith(b"\x89PNG")
    names = {}
    exec(textwrap.dedent("\n".join(re.findall(r"^    .*", printed, re.MULTILINE))), names)
    assert re.match("diverged|max_iter", capsys.readouterr().out)
    assert names["problem"].A.shape == (1, 1)


def test_a_users_problem_with_a_wrong_adjoint_is_a_fault(write, capsys):
    source = """
        import numpy as np
        from scipy.sparse.linalg import LinearOperator
        from saddlebench.solvers import Problem, functions

        def sums(n: int = 3):
            return Problem(functions.L1(), functions.L1(), LinearOperator((n, n), np.cumsum, np.cumsum, dtype=float))
    """
    write("conf/sums.py", source)
    write("conf/problem/sums.yaml", "_target_: sums.sums")
    assert main(["check", "problem=sums", "--config-dir", "conf"]) == 1
    assert "A fails the adjoint test" in capsys.readouterr().out


@pytest.mark.parametrize("words", ["policy=classic,balance cases=1", "problem=ridge problem.n=4"])
def test_finding_nothing_is_no_proof_and_writes_nothing(words, folder, capsys):
    assert main(["check", *words.split()]) == 0
    assert capsys.readouterr().out.count("no proof") == 1 + words.count(",")
    assert not list(folder.iterdir())


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("seed=1", "Say what to check"),
        ("policy=balanse", "Did you mean balance?"),
        ("policy=classic stop.tol=1e-3", "takes no stop.tol"),
        ("policy=classic seconds=soon", "seconds must be a number"),
        ("policy=classic cases=0", "cases must be at least 1"),
        ("solver=fista policy=balance", "takes no policy"),
        ("solver=vu_condat policy=enlarged cases=5", "enlarged steps are known only"),
    ],
)
def test_bad_input_is_refused(words, cause, refusal):
    assert cause in refusal("check", *words.split())
