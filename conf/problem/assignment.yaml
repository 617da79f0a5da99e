name: assignment
_target_: saddlebench.solvers.problems.Assignment
n: 100  # rows and columns of the cost matrix
path: null  # costs as OR-Library text, CSV or .npy
sense: null  # min or max; null: max for generated costs, min for a file
