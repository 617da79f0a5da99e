name: halpern
_target_: saddlebench.solvers.methods.Halpern
ratio: null  # the first tau/sigma, which restarts then adapt; null takes the problem's hint, else 1
rescale: true  # equilibrate the rows and columns of a linear program first
