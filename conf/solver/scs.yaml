name: scs
_target_: saddlebench.solvers.methods.SCS
tol_factor: 1.0  # SCS starts at this times stop.tol
