name: osqp
_target_: saddlebench.solvers.methods.OSQP
polish: true  # solve the equations of the active rows at the end
tol_factor: 1.0  # OSQP starts at this times stop.tol
