name: pdhg
_target_: saddlebench.solvers.methods.PDHG
theta: 1.0  # extrapolation; 0 is Arrow-Hurwicz
average: false  # report the running average of the iterates
relaxation: 1.0  # a step goes this many times as far; between 0 and 2
