name: lp
_target_: saddlebench.solvers.problems.LP
n: 200  # columns of the generated program, which has n/2 rows and about 5n nonzeros
path: null  # an MPS or CPLEX LP file
precondition: true  # divide rows and columns by the roots of their 1-norms; halpern scales for itself either way
