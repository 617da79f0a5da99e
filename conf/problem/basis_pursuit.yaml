name: basis_pursuit
_target_: saddlebench.solvers.problems.BasisPursuit
n: 200  # unknowns; A has n/4 rows
path: null  # A and b in a .npz file, or a matrix alone
