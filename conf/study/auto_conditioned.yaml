description: The auto-conditioned methods of Lan and Li beside the classical ones, by matvecs.
blocks:
  # Size. The largest game has one seed, as it takes most of the time.
  - - problem=matrix_game
    - problem.n=30,125,500
    - solver=pdhg,malitsky_pock,ac_pdhg
    - policy=classic,backtrack
    - seed=0,1,2
    - stop.tol=1e-4
  - - problem=matrix_game
    - problem.n=2000
    - solver=pdhg,malitsky_pock,ac_pdhg
    - policy=classic,backtrack
    - stop.tol=1e-4
  - - problem=basis_pursuit
    - problem.n=125,500,2000
    - solver=pdhg,malitsky_pock,ac_pdhg
    - policy=classic,backtrack
    - seed=0,1,2
  # With a smooth term, vu_condat stands in for pdhg.
  - - problem=constrained_least_squares,constrained_logistic
    - problem.n=20,125,500
    - solver=vu_condat,preconditioned_admm,ac_apdhg
    - seed=0,1,2
  # The size of B. The ADMM methods see two blocks, and the others the stacked operator.
  - - problem=two_block
    - problem.b_size=1,10,100,1000
    - solver=pdhg,malitsky_pock,ac_pdhg,admm,preconditioned_admm,ac_admm
    - policy=classic,backtrack
    - seed=0,1,2
    - stop.max_iter=50000
  - - problem=two_block
    - problem.smooth=true
    - problem.b_size=1,10,100,1000
    - solver=vu_condat,ac_apdhg,admm,preconditioned_admm,ac_aadmm
    - seed=0,1,2
    - stop.max_iter=50000
  # alpha, with restarts.
  - - problem=matrix_game
    - problem.n=30
    - solver=ac_pdhg
    - solver.alpha=0.1,0.25,1
    - seed=0,1,2
    - stop.tol=1e-4
  # The method as printed: over mu, then over alpha.
  - - problem=matrix_game
    - problem.n=30
    - solver=ac_pdhg
    - solver.mode=printed
    - solver.mu=0.1,0.01,0.001,0.0001
    - seed=0,1,2
    - stop.tol=1e-4
  - - problem=matrix_game
    - problem.n=30
    - solver=ac_pdhg
    - solver.mode=printed
    - solver.mu=0.001
    - solver.alpha=0.1,0.25,1
    - seed=0,1,2
    - stop.tol=1e-4
