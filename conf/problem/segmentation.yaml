name: segmentation
_target_: saddlebench.solvers.problems.Segmentation
n: 256  # side of the built-in picture of circles
path: null  # your picture; colours are made grey
mu: 0.5  # weight of the data term; smaller gives coarser regions
noise: 0.0  # deviation of added noise, of 255
foreground: null  # grey level in [0, 1] of the region x = 1; null: found from a file, fixed for the circles
background: null  # the same for x = 0
dtype: float64  # or float32
