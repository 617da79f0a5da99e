name: linf
_target_: saddlebench.solvers.problems.LInf
n: 512  # unknowns; D has 100 rows for every 512
path: null  # D and z as A and b in a .npz file, or a matrix alone; real or complex
epsilon: 0.1  # the allowed |Dx - z|
