name: constant
_target_: saddlebench.solvers.policies.Constant
tau: null  # primal step; one left out completes tau*sigma*|A|^2 = 0.99
sigma: null  # dual step
