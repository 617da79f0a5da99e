name: admm
_target_: saddlebench.solvers.methods.ADMM
rho: null  # the penalty; null scales it to K and to the problem's hint of tau/sigma
inner_tol: 0.01  # an inner solver stops when its move is this share of its first
inner_max_iter: 200  # or after this many iterations
