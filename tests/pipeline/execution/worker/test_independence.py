"""Nothing that one run does to shared data or to a shared instance reaches another."""

import dataclasses
import functools
import importlib
import pickle
import sys
import tracemalloc
from collections import OrderedDict
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator, splu

from saddlebench.pipeline.execution.worker import instances
from saddlebench.pipeline.execution.worker.snapshot import Snapshot
from saddlebench.pipeline.user_files import sha256_of
from saddlebench.solvers.problems import BasisPursuit
from saddlebench.storage import open_run, open_study

MEDDLERS = """
from saddlebench.solvers.methods import PDHG
from saddlebench.solvers.problems import ROF

class Halved(ROF):
    @classmethod
    def instance(cls, n=8, seed=0, data=None, weights=()):
        data /= 2
        weights.append(2.0)
        return cls(data * len(weights))

class Vandal(PDHG):
    def start(self, context, *others):
        context.problem.x0 += 1
        context.problem.ratio = 7 * (context.problem.ratio or 1)
        return super().start(context, *others)
"""


@pytest.fixture
def meddlers(lab):
    (lab.folder / "meddlers.py").write_text(MEDDLERS)
    importlib.invalidate_caches()
    yield
    sys.modules.pop("meddlers", None)


@pytest.fixture(params=[0, 1 << 20], ids=["checksums", "copies"])
def spare(request, monkeypatch):
    monkeypatch.setattr(instances, "_COPY_BYTES", request.param)
    return request.param


def changed(spec, file=None, **sections):
    config = spec.config | sections
    files = {"input_file": str(file), "input_digest": sha256_of(file)} if file else {}
    return dataclasses.replace(spec, config=config, user_files=(), **files)


def test_a_problem_may_change_its_data_and_its_arguments(lab, meddlers, spare, monkeypatch):
    np.save(file := lab.folder / "image.npy", np.random.default_rng(0).uniform(0, 255, (8, 8)))
    reads, read = [], instances._read_input
    monkeypatch.setattr(instances, "_read_input", lambda *arguments: reads.append(1) or read(*arguments))
    problem = {"name": "halved", "_target_": "meddlers.Halved", "path": "image.npy", "weights": [1.0]}
    specs = [changed(lab.spec(seed), file, problem=problem) for seed in range(6)]
    assert lab.execute(specs).completed == 6
    assert len(set(open_study(lab.out).final_objective.values)) == 1
    assert open_run(lab.out, specs[5].run).config["problem"]["weights"] == [1.0]
    assert len(reads) == (1 if spare else 2)


def test_a_method_that_changes_a_built_in_instance_harms_no_other_run(lab, meddlers, spare):
    problem = {"name": "bp", "_target_": "saddlebench.solvers.problems.BasisPursuit", "n": 20}
    vandal = {"name": "vandal", "_target_": "meddlers.Vandal"}
    specs = [changed(lab.spec(max_iter=5 + number), problem=problem) for number in range(6)]
    specs = [changed(spec, solver=vandal) if number % 3 else spec for number, spec in enumerate(specs)]
    assert lab.execute(specs).completed == 6
    for number, spec in enumerate(specs):
        lab.execute([spec], out=f"alone-{number}")
        np.testing.assert_array_equal(open_run(lab.out, spec.run).x, open_run(f"alone-{number}", spec.run).x)


def test_what_a_built_in_problem_caches_is_shared_but_never_as_a_run_left_it(lab, monkeypatch):
    computed = []

    def derived(self):
        computed.append(1)
        return np.ones(3)

    derived.__module__ = BasisPursuit.__module__
    monkeypatch.setattr(BasisPursuit, "derived", cached := functools.cached_property(derived), raising=False)
    cached.__set_name__(BasisPursuit, "derived")
    problem = {"name": "bp", "_target_": "saddlebench.solvers.problems.BasisPursuit", "n": 20}
    spec, shared = changed(lab.spec(), problem=problem, policy={"_target_": "mine.Policy"}), instances.Instances()
    for _ in range(5):
        values = shared.get(spec).derived
        assert values.tolist() == [1, 1, 1]
        values += 1
    assert len(computed) == 2


class Slotted:
    __slots__ = ("set", "unset")


def zoo():
    slotted, count, hidden = Slotted(), 0, np.zeros(3)
    slotted.set = 1

    def counter(step=0):
        nonlocal count
        count += step
        hidden[0] += step
        return count, hidden[0]

    return SimpleNamespace(
        array=np.arange(12.0).reshape(3, 4).T[::2],
        masked=np.ma.masked_equal([0, 1], 0),
        nested={"list": [1, [2]], "set": {1}},
        ordered=OrderedDict(a=1),
        matrix=sparse.csr_array(np.eye(3)),
        operator=aslinearoperator(np.eye(2)),
        frame=pd.DataFrame({"a": [1.0]}),
        rng=np.random.default_rng(0),
        slotted=slotted,
        counter=counter,
    )


def looks(z):
    parts = {name: value for name, value in vars(z).items() if name not in ("counter", "slotted", "operator", "rng")}
    slots = [getattr(z.slotted, name, None) for name in Slotted.__slots__]
    arrays = z.matrix.toarray(), z.operator.A, z.array.flags.writeable
    return repr((parts, slots, arrays, z.counter(), z.rng.bit_generator.state))


@pytest.mark.parametrize(
    "harm",
    [
        "z.array[1, 1] = -1",
        "z.array.flags.writeable = False",
        "z.masked.mask[1] = True",
        "z.nested['list'][1].append(3); z.nested['set'].clear(); del z.nested['set']",
        "z.ordered['b'] = 2",
        "z.matrix.data *= 2",
        "z.operator.A[0, 1] = 5",
        "z.frame.iloc[0, 0] = 2",
        "z.rng.random()",
        "z.slotted.unset = 2; del z.slotted.set",
        "z.counter(1)",
        "z.new = 1; del z.array",
    ],
)
def test_any_change_is_undone_or_noticed(harm, spare):
    z = zoo()
    snapshot = Snapshot(z, spare)
    assert snapshot.restore()
    exec(harm)
    assert not snapshot.restore() or looks(z) == looks(zoo())


def test_sharing_a_large_instance_copies_none_of_it():
    held = SimpleNamespace(A=np.ones((1000, 2000)).T, factor=splu(sparse.eye_array(3, format="csc")))
    tracemalloc.start()
    try:
        assert Snapshot(held, 1 << 20).restore()
        assert tracemalloc.get_traced_memory()[1] < held.A.nbytes / 20
    finally:
        tracemalloc.stop()


def test_what_cannot_be_inspected_is_never_shared():
    stream = (number for number in range(3))
    with pytest.raises(TypeError):
        pickle.dumps(stream)
    assert not Snapshot(SimpleNamespace(stream=stream), 0).restore()
