_target_: saddlebench.solvers.metrics.distance
relative: true  # divide by the norm of the reference's x
