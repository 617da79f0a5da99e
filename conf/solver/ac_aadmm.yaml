name: ac_aadmm
_target_: saddlebench.solvers.methods.ACAADMM
mode: restarted  # or the paper's own: printed, guess_and_check
alpha: 0.5  # in (0, 1]; 1 lets the steps grow least
beta: null  # how far the prox centre follows x; null is the largest allowed, 1 - sqrt(6)/3
mu: null  # the dual smoothing. restarted: its first value; printed: replaces the one from accuracy
accuracy: null  # printed and guess_and_check: the absolute accuracy to aim at; null is stop.tol
violation: null  # guess_and_check: the constraint violation to aim at; null is accuracy
primal_radius: null  # a bound on the distance from the start to a solution; null is the reach of the domain
dual_radius: null  # a guess of the size of y; null is 1, or for printed the reach of a bounded domain
max_rounds: 20  # guess_and_check: how many guesses to try
tight_bound: false  # use the actual sum of the steps in the bounds, not the paper's estimate of it
inner_tol: 0.01  # an inner solver stops when its move is this share of its first
inner_max_iter: 200  # or after this many iterations
