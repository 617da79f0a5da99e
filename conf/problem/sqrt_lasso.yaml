name: sqrt_lasso
_target_: saddlebench.solvers.problems.SqrtLasso
n: 1000  # features; there are n/25 samples, and at least 8
path: null  # samples and their targets: LIBSVM, CSV or .npz
mu: null  # weight of |x|_1; null: max|A'b| / (1.1 |b|)
