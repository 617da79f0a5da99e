name: rof
_target_: saddlebench.solvers.problems.ROF
n: 256  # side of the built-in picture
path: null  # your picture, grey or colour
mu: 0.05  # weight of the data term; smaller is smoother
noise: null  # deviation of added noise, of 255; null: 10 for the built-in picture, 0 for a file
white: 255.0  # pixels are rescaled from [0, 255] to [0, white]
start: zero  # or image
dtype: float64  # or float32
