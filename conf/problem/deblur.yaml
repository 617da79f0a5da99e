name: deblur
_target_: saddlebench.solvers.problems.Deblur
n: 128  # side of the built-in picture
path: null  # your picture or volume
measured: false  # true: the file is blurred already; false: it is the truth, and the data are simulated from it
blur: 1.5  # deviation of the Gaussian blur, in pixels
likelihood: gaussian  # or poisson
noise: 0.01  # gaussian: deviation of the noise, as a share of the peak
counts: 200.0  # poisson: the truth is scaled to this peak
background: 1.0  # poisson: mean count without any signal
weight: null  # of TV; null: 0.001 for gaussian, where it is a share of the data's peak, and 0.02 for poisson
