name: ridge
_target_: saddlebench.solvers.problems.Ridge
n: 100  # features; there are 10 n samples
path: null  # samples and their targets: LIBSVM, CSV or .npz
mu: 1.0  # weight of |x|^2 / 2
