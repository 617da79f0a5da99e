name: highs
_target_: saddlebench.solvers.methods.HiGHS
algorithm: simplex  # simplex, ipm (interior point) or hipdlp (its PDHG)
presolve: true
crossover: true  # ipm goes on to a vertex
tol_factor: 1.0  # HiGHS gets this times stop.tol
