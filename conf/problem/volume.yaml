name: volume
_target_: saddlebench.solvers.problems.Volume
n: 32  # side of the built-in volume
path: null  # your volume: a TIFF stack, .npy, .mat or HDF5
measured: false  # true: the file is noisy already; false: it is the truth, and noise is added
noise: 0.1  # deviation of the noise, as a share of the peak
weight: 0.05  # of TV, as a share of the data's peak
