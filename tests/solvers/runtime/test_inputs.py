"""What users hand to problems and functions is taken in its usual meaning, or refused by name."""

import numpy as np
import pandas as pd
import pylops
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from saddlebench.solvers import ParameterError, Problem, solve
from saddlebench.solvers import functions as F
from saddlebench.solvers import operators as O
from saddlebench.solvers import problems as P

rng = np.random.default_rng(0)
BITS, b = rng.integers(2, size=(12, 4)), rng.standard_normal(12)
A = rng.standard_normal((12, 4))
Z = np.array([3 + 4j, 0.1 + 0.2j, -2j])
TYPES = [bool, "int8", "uint8", "uint64", "float16", "float32", "longdouble", ">f8", object]
FORMS = [lambda v, kind=kind: v.astype(kind) for kind in TYPES] + [
    np.ma.masked_invalid,
    np.asfortranarray,
    np.ndarray.tolist,
    lambda v: (pd.DataFrame if v.ndim == 2 else pd.Series)(v, dtype="Int64"),
    lambda v: (
        pd.DataFrame(v).astype({0: bool, 1: "boolean", 2: "Float32"}) if v.ndim == 2 else pd.Series(v, dtype="boolean")
    ),
]
USES = {
    "Ridge": lambda M, v: P.Ridge(M, v),
    "SVM": lambda M, v: P.SVM(M, v),
    "SqrtLasso": lambda M, v: P.SqrtLasso(M, v),
    "LP": lambda M, v: P.LP([1, 2, 3, 4], M, v),
    "MatrixGame": lambda M, v: P.MatrixGame(M),
    "ROF": lambda M, v: P.ROF(M, 2),
    "Potts": lambda M, v: P.Potts(M, 2),
    "Segmentation": lambda M, v: P.Segmentation(M),
    "L1": lambda M, v: Problem(F.Quadratic(), F.L1(v, centre=v).conjugate(), M),
    "Box": lambda M, v: Problem(F.Quadratic(centre=1), F.Box(None, v, linear=v), M, y0=v),
    "Ball": lambda M, v: Problem(F.Quadratic(), F.Ball(1, v), M),
    "LeastSquares": lambda M, v: Problem(F.L1(0.1), F.Zero(), [[1, -1, 0, 0]], F.LeastSquares(M, v)),
}


@pytest.mark.parametrize("use", USES)
def test_every_type_of_number_gives_the_result_of_floats(use):
    def objective(form):
        return solve(USES[use](form(BITS), form(BITS[:, 0])), max_iter=12, tol=0, trace=False, kernel=False).objective

    expected = objective(lambda v: v.astype(float))
    for index, form in enumerate(FORMS):
        assert objective(form) == pytest.approx(expected, rel=1e-6), index


@pytest.mark.parametrize("form", ["coo", "csc", "dia", "dok", "lil", "bsr"])
@pytest.mark.parametrize("kind", [bool, "uint8", "float32"])
def test_every_sparse_form_is_its_matrix(form, kind):
    sparse = scipy.sparse.csr_matrix(BITS.astype(kind)).asformat(form)
    assert solve(P.Ridge(sparse, b)).objective == pytest.approx(solve(P.Ridge(BITS, b)).objective, rel=1e-5)


MASKED = np.ma.masked_equal([[0, 5], [7, 0]], 0)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: P.Assignment(MASKED), "costs has masked"),
        (lambda: P.Assignment(list(MASKED)), "costs has masked"),
        (lambda: P.Assignment(scipy.sparse.eye_array(2)), "costs must be a dense"),
        (lambda: P.LP([1, 1], MASKED), "A has masked"),
        (lambda: P.LP([1, 1], upper=MASKED[0]), "upper has masked"),
        (lambda: P.SVM(np.eye(2), MASKED[0]), "labels has masked"),
        (lambda: P.SVM(np.eye(3), pd.Series(["a", None, "b"])), "labels must be all text"),
        (lambda: P.Ridge(pd.DataFrame({"u": [1, None], "v": [1, 2]}, dtype="Int64"), [1, 2]), r"A .* entry \[1, 0\]"),
        (lambda: P.Ridge(pd.DataFrame({"u": ["red", "blue"]}), [1, 2]), "A must be a rectangular array of numbers"),
        (lambda: P.Ridge(np.eye(2), np.array([1, 2], "m8[s]")), "b must be .* time spans"),
        (lambda: P.Ridge(pd.DataFrame({"t": pd.to_datetime([0, 1]), "u": 1.0}), [1, 2]), "A must be a rectangular"),
        (lambda: F.Box(1, 0), "lower must not exceed upper"),
        (lambda: F.BoxSupport([0, 2], 1), "lower must not exceed upper, but at entry 1"),
        (lambda: F.Box(np.nan), "lower cannot be nan"),
        (lambda: F.Box(0, 1j), "upper must be real"),
        (lambda: F.Box(0, 1, linear=1j), "linear must be real"),
        (lambda: F.GroupBall(-0.1), "radius must not be negative"),
        (lambda: F.GroupBall(1, 0), "components must be at least 1"),
        (lambda: F.Ball([1, 2]), "radius must be one number"),
        (lambda: F.Quadratic(centre=[1, np.nan]), r"centre must be finite, but entry \[1\]"),
        (lambda: F.Quadratic(np.inf), "weight must be finite"),
        (lambda: F.L1([1, np.nan]), "weight must be a number"),
        (lambda: F.Linear([None, 1]), "slope must be finite"),
        (lambda: F.Blocks((F.L1([1, 2]), 3)), "block 0 has 2 coordinates"),
        (lambda: F.LeastSquares(A, [1.0]), "d has 1 entries"),
        (lambda: F.SampledFit(A.T, np.ones(4)), "T must have orthonormal rows"),
        (lambda: Problem(F.L1, F.Zero(), A), "f must be a Function, not the class L1"),
        (lambda: Problem(F.L1(), F.GroupBall(1, 5), A), "g cannot cut 12 coordinates"),
        (lambda: Problem(F.L1(), F.Zero(), A, F.L1()), "h must be a Smooth"),
        (lambda: Problem(F.L1(), F.Zero(), A, F.LeastSquares(A.T, np.ones(4))), "h has 12 coordinates"),
        (lambda: Problem(F.L1(), F.Zero(), A, x0=[0, 0, 0, np.nan]), "x0 must be finite"),
        (lambda: Problem(F.L1(), F.Zero(), A, ratio=-1), "ratio must be above 0"),
        (lambda: Problem(F.Box(0), F.Linear(Z), np.eye(3)), "f is defined for real coordinates only, but g is complex"),
        (lambda: Problem(F.Simplex(), F.Zero(), 1j * A), "f is defined for real coordinates only, but A is complex"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(build, words):
    with pytest.raises(ParameterError, match=words):
        build()


def test_none_is_no_bound():
    assert solve(Problem(F.Box(0, None), F.Quadratic(centre=[-1, 2]).conjugate(), np.eye(2))).x == pytest.approx(
        [0, 2], abs=1e-3
    )
    assert solve(P.LP([-1, -2], [[1, 1]], row_upper=5, upper=[None, 3])).x == pytest.approx([2, 3], abs=1e-4)


@pytest.mark.parametrize(
    "identity",
    [np.eye(3), scipy.sparse.eye_array(3), O.Identity(3), pylops.Identity(3), pylops.Restriction(3, [0, 1, 2])],
)
@pytest.mark.parametrize("solver", ["auto", "pdhg", "restarted_pdhg", "ac_pdhg"])
def test_complex_data_beside_a_real_operator(identity, solver):
    shrunk = [2.4 + 3.2j, 0, -1j]
    for f, term in ((F.L1(), F.Quadratic(centre=Z)), (F.Quadratic(centre=Z), F.L1())):
        result = solve(Problem(f, term.conjugate(), identity), solver, tol=1e-12)
        assert (result.status, result.x) == ("converged", pytest.approx(shrunk, abs=1e-5))
        assert result.objective == pytest.approx(4 + 1 + (1 + 0.05 + 1) / 2)


def test_the_modulus_obeys_moreau_and_fenchel():
    function, v = F.L1([1, 2, 0], centre=[1j, 0, 1]), 3 * Z
    x = function.prox(v, 0.5)
    slope = function.conjugate().prox(v / 0.5, 2.0)
    assert x + 0.5 * slope == pytest.approx(v)
    assert function.value(x) + function.conjugate_value(slope) == pytest.approx(np.vdot(slope, x).real)
    assert function.conjugate().conjugate_value(x) == pytest.approx(function.value(x))


@pytest.mark.parametrize("operator", [O.Gradient((2, 4)), O.Hartley((2, 4), [0, 3]), O.Hadamard(8, [1, 2])], ids=type)
def test_real_operators_take_complex_and_unsigned_vectors(operator):
    u, v = rng.integers(256, size=(2, 8))
    assert operator.apply(u + 1j * v) == pytest.approx(operator.apply(1.0 * u) + 1j * operator.apply(1.0 * v))
    assert operator.apply(u.astype("uint8")) == pytest.approx(operator.apply(1.0 * u))


@pytest.mark.parametrize(
    "rmatvec",
    [lambda y: A.T @ y / 2, lambda y: np.zeros(4), lambda y: A.T @ y[::-1], lambda y: 1.01 * A.T @ y, None],
    ids=["halved", "zero", "flipped", "slightly off", "absent"],
)
def test_a_wrong_adjoint_is_named(rmatvec):
    operator = LinearOperator(A.shape, lambda x: A @ x, rmatvec)
    with pytest.raises(ParameterError, match="A fails the adjoint test"):
        P.Ridge(operator, b)
    with pytest.raises(ParameterError, match="P fails the adjoint test"):
        F.LeastSquares(operator, b)
    assert O.as_operator(operator, check=False).apply(np.ones(4)) == pytest.approx(A.sum(axis=1))


def test_a_transpose_without_its_conjugate_is_named():
    M = A + 1j * A[::-1]
    with pytest.raises(ParameterError, match="adjoint"):
        O.as_operator(LinearOperator(M.shape, lambda x: M @ x, lambda y: M.T @ y))


def test_single_precision_passes_the_adjoint_test():
    M = rng.random((300, 200), np.float32)
    operator = LinearOperator(M.shape, lambda x: M @ x.astype("f"), lambda y: M.T @ y.astype("f"), dtype="f")
    assert O.as_operator(operator).shape == M.shape


class Own(O.Operator):
    def apply(self, x, out=None):
        return np.matmul(A, x.real, out=out)

    def adjoint(self, y, out=None):
        return np.matmul(A.T, y, out=out)


def test_a_subclass_of_operator_is_tested_too():
    class Careless(Own):
        def apply(self, x, out=None):
            return A @ x

    with pytest.raises(ParameterError, match="not written to `out`"):
        O.Stacked(Careless(A.shape))
    assert solve(P.Ridge(Own(A.shape), b)).status == "converged"
    with pytest.raises(ParameterError, match="complex128"):
        Problem(F.L1(), F.Linear(1j * b), O.Stacked(Own(A.shape)))


@pytest.mark.parametrize("kind", [P.Segmentation, P.Potts])
def test_a_picture_means_the_same_at_any_depth(kind):
    eight = P.ROF.instance(12, noise=0).image.astype("uint8")
    expected = solve(kind(eight), max_iter=50).objective
    for same in (eight / 255, eight.astype("uint16") * 257, eight.astype("uint32") * 16843009, eight.astype(int)):
        assert solve(kind(same), max_iter=50).objective == pytest.approx(expected)
