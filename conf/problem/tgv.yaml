name: tgv
_target_: saddlebench.solvers.problems.TGV
n: 128  # side of the built-in picture
path: null  # your picture or volume
measured: false  # true: the file is noisy already; false: it is the truth, and noise is added
noise: 0.05  # deviation of the noise, as a share of the peak
first: 0.03  # weight of the first derivatives, as a share of the data's peak
second: 0.06  # the same for the second derivatives
