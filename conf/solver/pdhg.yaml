name: pdhg
_target_: saddlebench.solvers.methods.PDHG
theta: 1.0  # extrapolation; 0 is Arrow-Hurwicz
average: false  # report the running average of the iterates
