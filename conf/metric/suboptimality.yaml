_target_: saddlebench.solvers.metrics.suboptimality
relative: true  # divide by the absolute value of the reference's objective
