name: guarded
_target_: saddlebench.solvers.policies.Guarded
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
window: 20  # iterations between decisions
shrink: 0.85  # factor on both steps after a window of moves that were too stiff
