name: spectral
_target_: saddlebench.solvers.policies.Spectral
ratio: null  # of equally good steps, take the tau/sigma nearest to this; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
safety: 0.99  # share of the allowed tau*sigma
