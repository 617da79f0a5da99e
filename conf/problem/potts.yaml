name: potts
_target_: saddlebench.solvers.problems.Potts
n: 128  # height of the built-in picture
path: null  # your picture, grey or colour
labels: 4  # number of regions
mu: 0.5  # weight of the regions' perimeters; larger is smoother
weight: 10.0  # cost of a pixel that is as far from its label's level as black from white
colour: null  # false makes the picture grey; null: grey for the built-in picture, and a file as it is
picture: coffee  # the built-in picture; or chelsea
width: null  # width of the built-in picture; null: n
noise: 0.0  # deviation of added noise, of 255
dtype: float64  # or float32
