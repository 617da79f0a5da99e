name: mri
_target_: saddlebench.solvers.problems.MRI
n: 64  # side of the built-in phantom
path: null  # your picture, real or complex, or your k-space
measured: false  # true: the file is centred k-space, (coils, height, width), with 0 where unsampled; false: the truth
coils: 4  # of the simulated scan
fraction: 0.25  # share of the frequencies that it samples
noise: 0.01  # deviation of the noise, as a share of the peak of the coils' pictures
weight: 0.005  # of TV, as a share of the zero-filled picture's peak
