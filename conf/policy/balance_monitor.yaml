name: balance_monitor
_target_: saddlebench.solvers.policies.BalanceMonitor
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
adaptivity: 0.5  # the first trade changes each step by the factor 1 - adaptivity
decay: 0.95  # each trade multiplies adaptivity by this
tolerated_ratio: 1.5  # trade when one residual exceeds the other by this factor
scale: 1.0  # weight of the dual residual; 1 suits pixels in [0, 255]
safety: null  # share of the allowed tau*sigma; null: 0.9025 for pdhg, 0.99 for vu_condat, tri_pd and pure_cd
factor: null  # how much each change trades tau against sigma; null: 1.5, and 2 for pure_cd
shrink: null  # the fall that ends a phase; null: 0.6, and 0.4 for pure_cd
model: iid  # pure_cd: the model of the rates of successive epochs, iid or ar1
beta: null  # pure_cd: smoothing of the watched gap; null: 0 where the duality gap is finite, else 1
warm_up: 50  # pure_cd: epochs of balancing before the trials begin
