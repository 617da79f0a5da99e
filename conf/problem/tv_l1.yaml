name: tv_l1
_target_: saddlebench.solvers.problems.TVL1
n: 256  # side of the built-in picture
path: null  # your picture, grey or colour
mu: 1.0  # weight of the data term; smaller removes larger specks
noise: null  # deviation of added noise, of 255; null: 10 for the built-in picture, 0 for a file
white: 255.0  # pixels are rescaled from [0, 255] to [0, white]
dualise: true  # true: the data term has its own multiplier, as in Goldstein et al.; false: it is f
start: zero  # or image
dtype: float64  # or float32
