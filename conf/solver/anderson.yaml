name: anderson
_target_: saddlebench.solvers.methods.Anderson
memory: 10  # how many differences are mixed; each holds three vectors like (x, y)
safeguard: monotone  # or a2dr
norm: pdhg  # or diagonal, without the cross term
