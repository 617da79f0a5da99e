"""OR-Tools PDLP, in a process of its own: OR-Tools and highspy each ship a HiGHS library, and the two clash.

It reads the path of an .npz program from each line of input, and answers with a line of JSON.
"""

import json
import sys
import time

import numpy as np
from ortools.pdlp import solve_log_pb2, solvers_pb2
from ortools.pdlp.python import pdlp
from scipy import sparse


def solved(data, tol, max_iter, max_seconds):
    program = pdlp.QuadraticProgram()
    program.objective_vector, program.objective_offset = data["c"], float(data["constant"])
    shape = data["row_lower"].size, data["c"].size
    program.constraint_matrix = sparse.csr_matrix((data["data"], data["indices"], data["indptr"]), shape).tocsc()
    program.constraint_lower_bounds, program.constraint_upper_bounds = data["row_lower"], data["row_upper"]
    program.variable_lower_bounds, program.variable_upper_bounds = data["lower"], data["upper"]
    settings = solvers_pb2.PrimalDualHybridGradientParams(num_threads=1)
    settings.termination_criteria.iteration_limit = max_iter
    settings.termination_criteria.time_sec_limit = max_seconds
    criteria = settings.termination_criteria.simple_optimality_criteria
    criteria.eps_optimal_absolute = criteria.eps_optimal_relative = tol
    start = time.process_time()
    log = pdlp.primal_dual_hybrid_gradient(program, settings).solve_log
    seconds = time.process_time() - start
    return seconds, log.termination_reason == solve_log_pb2.TERMINATION_REASON_OPTIMAL, log.iteration_count


if __name__ == "__main__":
    tol, max_iter, max_seconds = sys.argv[1:]
    for line in sys.stdin:
        print(json.dumps(solved(np.load(line.strip()), float(tol), int(max_iter), float(max_seconds))), flush=True)
