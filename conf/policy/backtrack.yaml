# Convergence is proved only where x or y is bounded. Elsewhere, as on most linear programs, x can drift far away.
name: backtrack
_target_: saddlebench.solvers.policies.Backtrack
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
adaptivity: 0.5  # the first trade changes each step by the factor 1 - adaptivity
decay: 0.95  # each trade multiplies adaptivity by this
tolerated_ratio: 1.5  # trade when one residual exceeds the other by this factor
scale: 1.0  # weight of the dual residual; 1 suits pixels in [0, 255]
gamma: 0.75  # smaller values demand more stability
beta: 0.95  # margin when the steps shrink
