name: vu_condat
_target_: saddlebench.solvers.methods.VuCondat
relaxation: 1.0  # a step goes this many times as far; between 0 and 2
