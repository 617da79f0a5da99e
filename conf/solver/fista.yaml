name: fista
_target_: saddlebench.solvers.methods.FISTA
restart: periodic  # periodic (gradient where no modulus is known), gradient or never
