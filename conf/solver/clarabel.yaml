name: clarabel
_target_: saddlebench.solvers.methods.Clarabel
decompose: true  # split sparse semidefinite cones into smaller ones
tol_factor: 1.0  # Clarabel starts at this times stop.tol, or at 1e-8 if that is lower
