name: golden_ratio
_target_: saddlebench.solvers.methods.GoldenRatio
line_search: false  # true searches for the length of the steps, and needs no |A|
psi: null  # the weight of the average, above 1; null: the golden ratio, or 1.5 with the line search
shrink: 0.7  # the factor on a rejected step
