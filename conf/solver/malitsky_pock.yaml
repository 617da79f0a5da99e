name: malitsky_pock
_target_: saddlebench.solvers.methods.MalitskyPock
ratio: null  # tau/sigma; null is the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
shrink: 0.7  # the factor on a rejected step
safety: 0.99  # a step passes when sqrt(tau sigma) |A'dy| <= safety |dy|
