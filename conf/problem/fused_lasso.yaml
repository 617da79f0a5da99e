name: fused_lasso
_target_: saddlebench.solvers.problems.FusedLasso
n: 200  # coefficients; there are n/2 samples
path: null  # samples with ordered features, and their targets: LIBSVM, CSV or .npz
noise: 0.02  # deviation of the noise on generated targets, as a share of their peak
sparsity: 0.002  # weight of |x|_1, as a share of max |A'b|
fusion: 0.02  # the same for the differences of neighbours
