name: vu_condat
_target_: saddlebench.solvers.methods.VuCondat
