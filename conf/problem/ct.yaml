name: ct
_target_: saddlebench.solvers.problems.CT
n: 64  # side of the built-in phantom
path: null  # your picture or sinogram
measured: false  # true: the file is a sinogram, with a row for each angle of a half turn; false: it is the truth
views: 30  # angles of the simulated scan
noise: 0.01  # deviation of the noise, as a share of the sinogram's peak
weight: 0.01  # of TV, as a share of the sinogram's peak
