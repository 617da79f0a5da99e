name: pdlp
_target_: saddlebench.solvers.policies.PDLP
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
smoothing: 0.5  # how far the logarithm of tau/sigma moves towards its estimate; 0 keeps it
every: 40  # iterations between tests for a restart
