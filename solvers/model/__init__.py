"""Problems that are written as their formula. `minimise` splits the terms into f, g, h and A."""

from .atoms import (
    group_norm,
    hinge,
    huber,
    inner,
    kl_div,
    logistic,
    norm1,
    norm2,
    norm_inf,
    nuclear_norm,
    smooth,
    sum_squares,
    term,
    tv,
)
from .errors import ModelError
from .expressions import Expression, Variable
from .maps import apply, convolve, fft, grad, radon, stack, symmetric_grad, wavelet
from .problem import Model, minimise, minimize

__all__ = [
    "Expression",
    "Model",
    "ModelError",
    "Variable",
    "apply",
    "convolve",
    "fft",
    "grad",
    "group_norm",
    "hinge",
    "huber",
    "inner",
    "kl_div",
    "logistic",
    "minimise",
    "minimize",
    "norm1",
    "norm2",
    "norm_inf",
    "nuclear_norm",
    "radon",
    "smooth",
    "stack",
    "sum_squares",
    "symmetric_grad",
    "term",
    "tv",
    "wavelet",
]
