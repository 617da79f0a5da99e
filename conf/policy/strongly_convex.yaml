name: strongly_convex
_target_: saddlebench.solvers.policies.StronglyConvex
mu_f: null  # strong convexity of f; null: the problem's own
mu_g: null  # strong convexity of g; null: the problem's own
safety: 0.99  # share of the allowed tau*sigma
