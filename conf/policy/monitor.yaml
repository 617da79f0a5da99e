name: monitor
_target_: saddlebench.solvers.policies.Monitor
ratio: null  # starting tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
factor: null  # how much each change trades tau against sigma; null: 1.5, and 2 for pure_cd
shrink: null  # the fall that ends a phase; null: 0.6, and 0.4 for pure_cd
model: iid  # pure_cd: the model of the rates of successive epochs, iid or ar1
beta: null  # pure_cd: smoothing of the watched gap; null: 0 where the duality gap is finite, else 1
safety: 0.99  # share of the allowed tau*sigma
