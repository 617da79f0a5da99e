name: gap_phases
_target_: saddlebench.solvers.policies.GapPhases
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
factor: 1.5  # how much a change trades tau against sigma
shrink: 0.5  # the fall of the smoothed gap that ends a phase
safety: 0.99  # share of the allowed tau*sigma
