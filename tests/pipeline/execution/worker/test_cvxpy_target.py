import pytest

from saddlebench.pipeline.cli import main
from saddlebench.storage import open_study

MODULE = """
import cvxpy as cp

def entropy(n: int = 3):
    x = cp.Variable(n)
    return cp.Problem(cp.Maximize(cp.entr(x).sum() + 1), [x.sum() == 1])
"""


def test_a_target_may_return_a_cvxpy_problem(write):
    write("conf/in_cvxpy.py", MODULE)
    write("conf/problem/entropy.yaml", "_target_: in_cvxpy.entropy\nn: 4")
    sweep = ["problem=entropy", "solver=halpern,scs,osqp", "cluster=serial", "report=false", "out=study"]
    assert main(["--config-dir", "conf", *sweep]) == 0
    study = open_study("study")
    statuses = dict(zip(study.solver.values, study.status.values, strict=True))
    assert statuses == {"halpern": "converged", "scs": "converged", "osqp": "skipped"}
    assert study.final_objective.dropna("run").values == pytest.approx([2.386294] * 2, rel=1e-5)
