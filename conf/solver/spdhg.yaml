name: spdhg
_target_: saddlebench.solvers.methods.SPDHG
blocks: 10  # runs of rows of each matrix, or sets of angles of each Radon transform; 1 leaves A whole
rule: constant  # or balancing or angle, which trade tau against sigma after each update
adaptivity: null  # the size of the first trade; null: 0.95 for balancing, 1 for angle
decay: null  # each trade multiplies the adaptivity by this; null: 0.95 for balancing, 0.995 for angle
