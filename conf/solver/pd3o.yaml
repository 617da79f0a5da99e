name: pd3o
_target_: saddlebench.solvers.methods.PD3O
relaxation: 1.0  # a step goes this many times as far; between 0 and 2
