name: two_block
_target_: saddlebench.solvers.problems.TwoBlock
n: 10  # unknowns in the first block; the second has 3n/2
b_size: 10.0  # the diagonal of B runs from 1 to this; the optimum does not depend on it
b_dense: false  # mix the rows of B, so that ADMM needs an inner solver
smooth: false  # false: F is linear on a box, by its prox; true: F is quadratic, by its gradient
path: null  # K and b in a .npz file (as A and b), or K alone
