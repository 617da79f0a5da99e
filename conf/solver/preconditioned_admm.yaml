name: preconditioned_admm
_target_: saddlebench.solvers.methods.PreconditionedADMM
rho: null  # the penalty; null is the dual step of pdhg with classic
inner_tol: 0.01  # an inner solver stops when its move is this share of its first
inner_max_iter: 200  # or after this many iterations
