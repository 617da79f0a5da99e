name: svm
_target_: saddlebench.solvers.problems.SVM
n: 40  # features; there are 10 n samples
path: null  # samples with two labels: LIBSVM, CSV or .npz
mu: 1.0  # weight of |x|_1
