name: conic
_target_: saddlebench.solvers.problems.Conic
n: 100  # assets, nodes, masses or samples of the generated program
family: robust_portfolio  # second-order; or max_cut (semidefinite), entropy (exponential), p_norm (power)
path: null  # a CBF or SDPA file
