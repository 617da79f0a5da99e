name: average_eigenvalue
_target_: saddlebench.solvers.policies.AverageEigenvalue
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
