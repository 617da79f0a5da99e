name: constrained_least_squares
_target_: saddlebench.solvers.problems.ConstrainedLeastSquares
n: 20  # unknowns; there are 4n samples
constraints: null  # how many random equality constraints; null is n/4
path: null  # samples and their targets, in a LIBSVM file or a table
