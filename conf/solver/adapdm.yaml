name: adapdm
_target_: saddlebench.solvers.methods.AdaPDM
ratio: null  # tau/sigma; null: the problem's hint, else 1
relative_ratio: 1.0  # multiplies that tau/sigma
learn_norm: false  # true is adaPDM+, which searches for |A|
