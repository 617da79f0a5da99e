name: toy_quadratic
_target_: saddlebench.solvers.problems.ToyQuadratic
n: 20  # A is n by n
mu: 0.01  # weight of |x|^2 / 2
mu_dual: 0.1  # weight of |y|^2 / 2
