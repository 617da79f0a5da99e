name: compressed_sensing
_target_: saddlebench.solvers.problems.CompressedSensing
n: 64  # side of the built-in phantom
path: null  # your picture, grey or colour, of any size
mu: 1.0  # weight of the measurements
fraction: 0.2  # share of the coefficients that is measured
transform: hadamard  # or fourier
noise: 0.0  # deviation of the noise on each measurement, of 255
dtype: float64  # or float32
