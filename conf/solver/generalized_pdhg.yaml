name: generalized_pdhg
_target_: saddlebench.solvers.methods.GeneralizedPDHG
alpha: 0.5  # in [0, 1]; 0.5 allows the largest steps, and 1 is pdhg
average: false  # report the running average of the iterates
