name: constrained_logistic
_target_: saddlebench.solvers.problems.ConstrainedLogistic
n: 20  # unknowns; there are 4n samples
constraints: null  # how many random equality constraints; null is n/4
mu: 0.0  # weight of |x|²/2; separable samples need it above 0
path: null  # samples with two labels, in a LIBSVM file or a table
