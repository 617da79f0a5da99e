name: balance_final
_target_: saddlebench.solvers.policies.BalanceFinal
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
adaptivity: 0.5  # the first trade changes each step by the factor 1 - adaptivity
decay: 0.95  # each trade multiplies adaptivity by this
tolerated_ratio: 1.5  # trade when one residual exceeds the other by this factor
scale: 1.0  # weight of the dual residual; 1 suits pixels in [0, 255]
safety: null  # share of the allowed tau*sigma; null: 0.9025 for pdhg, 0.99 for vu_condat, tri_pd and pure_cd
