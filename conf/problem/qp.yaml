name: qp
_target_: saddlebench.solvers.problems.QP
n: 200  # about the number of unknowns of the generated program
family: portfolio  # or control, lasso, huber, random
path: null  # a QPS file, an MPS file with a quadratic section, or a .mat file
