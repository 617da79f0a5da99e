name: assignment
_target_: saddlebench.solvers.problems.Assignment
n: 100  # rows and columns of the cost matrix
path: null  # costs as OR-Library text, CSV or .npy
sense: null  # min or max; null: max for uniform costs, min for all others
costs: uniform  # the generated kind, or lognormal, squared, euclidean, manhattan, row_offsets, machol_wien, cosine
