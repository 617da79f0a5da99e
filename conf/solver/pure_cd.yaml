name: pure_cd
_target_: saddlebench.solvers.methods.PureCD
probabilities: null  # a list with a positive weight for each column of A; null: equal
residuals: exact  # what balancing uses; sampled (the paper's Proposition 3) is biased
