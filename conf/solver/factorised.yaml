name: factorised
_target_: saddlebench.solvers.methods.Factorised
polish: true  # try Newton's method on the active constraints now and then
