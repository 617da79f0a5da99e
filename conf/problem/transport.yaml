name: transport
_target_: saddlebench.solvers.problems.Transport
n: 100  # sources, and as many targets
path: null  # a table of costs with supplies and demands; an .npz; or a .zip of two pictures or two tables of points
costs: squared  # a kind, as for assignment; for points or pictures: squared, euclidean, manhattan or cosine
sense: min  # or max
