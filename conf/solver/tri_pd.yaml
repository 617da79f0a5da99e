name: tri_pd
_target_: saddlebench.solvers.methods.TriPD
