description: Figures 4 to 6 of Fercoq (2024), on balancing residuals, monitoring the rate and restarting.
inputs:
  a1a: null  # the LIBSVM file of Figures 5 and 6
blocks:
  # Figure 4 starts from tau = 0.01/|A|, which is s = 99. In every block, policy.ratio is 1/s^2.
  - - problem=toy_quadratic
    - solver=vu_condat
    - policy=classic,balance,monitor,balance_monitor,spectral,strongly_convex
    - policy.ratio=1.020304e-4
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-20
  - - problem=toy_quadratic
    - solver=tri_pd
    - policy=balance,balance_monitor
    - policy.ratio=1.020304e-4
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-20
  # Figure 5 has mu = 0.001/123, and an s that is off the textbook value by 1000. It does not say which way.
  - - problem=ridge
    - problem.path=${inputs.a1a}
    - problem.mu=8.130081e-6
    - solver=vu_condat
    - policy=classic,balance,monitor,balance_monitor,strongly_convex
    - policy.ratio=1.242424e11,0.1242424
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-10
    - stop.max_iter=30000
  - - problem=ridge
    - problem.path=${inputs.a1a}
    - problem.mu=8.130081e-6
    - solver=fista
    - solver.restart=periodic,gradient
    - stop.rule=smoothed_gap
    - stop.beta=0
    - stop.tol=1e-10
    - stop.max_iter=200000
  # Figure 6
  - - problem=svm
    - problem.path=${inputs.a1a}
    - solver=vu_condat,restarted_pdhg
    - policy=classic,balance,monitor,balance_monitor
    - stop.rule=smoothed_gap
    - stop.tol=1e-10
