name: robust_pca
_target_: saddlebench.solvers.problems.RobustPCA
n: 64  # side of the generated matrix
path: null  # your matrix
rank: 3  # of the generated truth
outliers: 0.1  # share of its entries that gets a gross error
weight: null  # of the errors' 1-norm; null: 1 / sqrt of the longer side
