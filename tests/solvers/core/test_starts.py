import re

import numpy as np
import pytest

from saddlebench.solvers import ParameterError, problems, registry, solve
from saddlebench.solvers.runtime.parameters import build_problem

COSTS = np.arange(6.0).reshape(2, 3) ** 2


def check_shapes(problem):
    start = solve(problem, max_iter=0, kernel=False)
    for name, right in (("x0", start.x), ("y0", start.y)):
        for wrong in (right.T, right[None], right.reshape(-1, 1), np.zeros(right.size + 1)):
            if wrong.shape != right.shape:
                with pytest.raises(ParameterError, match=re.escape(f"shape {right.shape}, not {wrong.shape}")):
                    solve(problem, **{name: wrong})


@pytest.mark.parametrize("kind", [problems.Transport, problems.Assignment])
@pytest.mark.parametrize("costs", [COSTS, COSTS.T])
def test_a_transposed_plan_is_refused(kind, costs):
    check_shapes(kind(costs))


@pytest.mark.parametrize("name", registry.names("problem"))
def test_a_start_of_a_wrong_shape_is_refused_with_both_shapes(name):
    check_shapes(build_problem(registry.find("problem", name), {"n": 8}, seed=0))
