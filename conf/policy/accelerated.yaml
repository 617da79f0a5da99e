name: accelerated
_target_: saddlebench.solvers.policies.Accelerated
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
safety: 0.99  # share of the allowed tau*sigma; the papers use 1
modulus: null  # strong convexity to use; null: that of f
