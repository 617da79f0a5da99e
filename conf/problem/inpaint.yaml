name: inpaint
_target_: saddlebench.solvers.problems.Inpaint
n: 128  # side of the built-in picture
path: null  # your picture or volume
measured: false  # true: the file's zeros are the holes; false: it is the truth, and holes are drawn at random
missing: 0.6  # share of the pixels that is lost
