"""The Fourier, Hartley, Walsh-Hadamard, wavelet and Radon transforms."""
