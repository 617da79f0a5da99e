_target_: saddlebench.solvers.metrics.ergodic_error
