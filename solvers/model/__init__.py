"""Problems that are written as their formula. `minimise` splits the terms into f, g, h and A."""

from .assembly.problem import Model, minimise, minimize
from .errors import ModelError
from .language.atoms import (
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
from .language.expressions import Expression, Variable
from .language.maps import apply, convolve, fft, grad, radon, stack, symmetric_grad, wavelet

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
