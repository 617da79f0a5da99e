"""The instances of the tournament: a small one to weed on, a real one, and one that is held out for `auto`."""

import os
import tempfile
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from saddlebench.solvers import Problem, registry
from saddlebench.solvers.runtime.parameters import build_problem
from saddlebench.storage.readers import DataNotice, read

SEEDS = {"small": 0, "real": 0, "held_out": 23}


class Case(NamedTuple):
    """Each size is `problem.n`, a file under $SADDLEBENCH_DATA, or one of scikit-learn's raw data sets."""

    problem: str
    small: int | str
    real: int | str
    held_out: int | str
    keys: dict[str, Any] = {}  # noqa: RUF012

    def build(self, stage: str) -> Problem:
        cls, size = registry.find("problem", self.problem), getattr(self, stage)
        if isinstance(size, int):
            return build_problem(cls, self.keys | {"n": size}, SEEDS[stage])
        with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
            warnings.simplefilter("ignore", DataNotice)
            return build_problem(cls, self.keys, SEEDS[stage], read(cls.reads, str(file_of(size, Path(folder)))))

    def has_files(self) -> bool:
        """Whether all that it reads is at hand."""
        return all(file_of(size, Path()).is_file() for size in self[1:4] if isinstance(size, str) and "/" in size)


def file_of(name: str, folder: Path) -> Path:
    """A raw data set is written to the folder, with its last class against the others."""
    if "/" in name:
        return Path(os.environ.get("SADDLEBENCH_DATA", ".")) / name
    from sklearn import datasets

    samples, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    path = folder / f"{name}.libsvm"
    datasets.dump_svmlight_file(samples, np.where(labels == labels.max(), 1, -1), str(path), zero_based=False)
    return path


CASES = {
    "assignment": Case("assignment", 200, 3000, 2500),
    "assignment_euclidean": Case("assignment", 100, 2000, 1600, {"costs": "euclidean"}),
    "assignment_file": Case("assignment", *(f"assignment/assign{n}.txt" for n in (100, 800, 500))),
    "transport": Case("transport", 60, 1800, 1500),
    "lp": Case("lp", 2000, 100_000, 80_000),
    "lp_netlib": Case("lp", "netlib/sctap1.mps.gz", "netlib/25fv47.mps.gz", "netlib/stocfor2.mps.gz"),
    "lp_large": Case("lp", "netlib/degen2.mps.gz", "large-lp/qap12.mps.gz", "large-lp/maros-r7.mps.gz"),
    "matrix_game": Case("matrix_game", 60, 900, 800),
    "basis_pursuit": Case("basis_pursuit", 1000, 5000, 4500),
    "basis_pursuit_file": Case("basis_pursuit", *(f"matrixmarket/{n}.mtx" for n in ("ash219", "young1c", "494_bus"))),
    "linf": Case("linf", 2048, 100_000, 81_920),
    "rof": Case("rof", 64, 768, 576),
    "rof_file": Case("rof", 64, "images/camera.png", "images/camera.png", {"mu": 0.02, "noise": 20.0}),
    "tv_l1": Case("tv_l1", 32, 320, 288),
    "segmentation": Case("segmentation", 64, 640, 512),
    "potts": Case("potts", 16, 128, 112),
    "compressed_sensing": Case("compressed_sensing", 16, 128, 256),
    "volume": Case("volume", 16, 64, 60),
    "tgv": Case("tgv", 12, 96, 88),
    "inpaint": Case("inpaint", 32, 256, 224),
    "deblur": Case("deblur", 16, 112, 104),
    "deblur_poisson": Case("deblur", 16, 112, 104, {"likelihood": "poisson"}),
    "ct": Case("ct", 16, 96, 88),
    "mri": Case("mri", 12, 64, 72),
    "robust_pca": Case("robust_pca", 40, 240, 220),
    "fused_lasso": Case("fused_lasso", 300, 2400, 2100),
    "ridge": Case("ridge", 200, 4000, 3500),
    "ridge_raw": Case("ridge", "iris", "breast_cancer", "wine"),
    "svm": Case("svm", 30, 240, 210),
    "svm_file": Case("svm", "libsvm/heart_scale", "libsvm/a1a", "digits"),
    "svm_raw": Case("svm", "iris", "breast_cancer", "wine"),
    "sqrt_lasso": Case("sqrt_lasso", 2000, 16_000, 14_000),
    "sqrt_lasso_file": Case("sqrt_lasso", "libsvm/housing_scale", "libsvm/leu.bz2", "libsvm/a1a"),
    "constrained_least_squares": Case("constrained_least_squares", 300, 1400, 1250),
    "constrained_logistic": Case("constrained_logistic", 200, 1200, 1050),
    "constrained_logistic_raw": Case("constrained_logistic", "iris", "breast_cancer", "wine", {"mu": 0.1}),
    "toy_quadratic": Case("toy_quadratic", 500, 60_000, 50_000),
    "two_block": Case("two_block", 20, 300, 260),
    "two_block_uneven": Case("two_block", 20, 300, 260, {"b_size": 1000.0}),
    "two_block_smooth": Case("two_block", 20, 250, 210, {"smooth": True}),
}
