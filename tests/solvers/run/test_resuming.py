"""A resumed run has the same iterates whatever a user's code keeps as its state, or starts afresh with a notice."""

import contextlib
import enum
import functools
import io
import itertools
import json
import random
import types
from collections import Counter, OrderedDict, defaultdict, deque, namedtuple
from dataclasses import dataclass

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from saddlebench.solvers import Method, Policy, Problem, Steps, Unsuitable, functions, problems, registry, solve

pytestmark = pytest.mark.filterwarnings("error:the run started afresh")
SETTINGS = {"tol": 0, "max_iter": 60, "kernel": False}
A = np.random.default_rng(0).standard_normal((6, 4))


class Interrupted(Exception):
    pass


class Store:
    """Saves at one test of the error, as a store on disk does, and ends the run there."""

    def __init__(self, test=20):
        self.left, self.saved, self.tests = test, None, 0

    def load(self):
        self.tests = 0
        return self.saved

    def due(self):
        self.left, self.tests = self.left - 1, self.tests + 1
        return self.left == 0

    def save(self, saved):
        file = io.BytesIO()
        np.savez(file, **saved[1])
        file.seek(0)
        self.saved = json.loads(json.dumps(saved[0], allow_nan=False)), dict(np.load(file, allow_pickle=False))
        raise Interrupted


def check_resuming(run, notice=None):
    """`run(checkpoint)` builds everything anew, as a new process would."""
    counting, store = Store(0), Store()
    whole = run(counting)
    with pytest.raises(Interrupted):
        run(store)
    with pytest.warns(UserWarning, match=f"started afresh.*{notice}") if notice else contextlib.nullcontext():
        resumed = run(store)
    assert store.tests == counting.tests - (0 if notice else 20)
    np.testing.assert_array_equal(resumed.x, whole.x)
    np.testing.assert_array_equal(resumed.trace["objective"], whole.trace["objective"])


class Plain:
    count = 0


class Slotted:
    __slots__ = ("__count", "late")

    def bump(self):
        self.__count = getattr(self, "_Slotted__count", 0) + 1
        return self.__count


class Phase(enum.Enum):
    EARLY, LATE = 1, 2


Pair = namedtuple("Pair", "count plain")
TALLY = 0


def bump(item):
    item.count += 1
    return item.count


def closure():
    count = 0

    def advance():
        nonlocal count
        count += 1
        return count

    return advance


def cycle():
    item = Plain()
    item.ring = [item, {"self": item}]
    return item


def views():
    whole = np.zeros((3, 2), order="F")
    return whole, whole[1:, 1]


def add_through_view(pair):
    pair[1][:] += 1
    return pair[0].sum()


def local_class():
    @dataclass(frozen=True)
    class Local:
        count: int

    return [Local(0)]


def rebuild(held):
    held[0] = type(held[0])(held[0].count + 1)
    return held[0].count


def grow(held):
    held.append(Pair(np.float32(len(held)), Plain()))
    held[-1].plain.parts = Phase.LATE, b"a", 1j, np.inf, range(3), frozenset({1}), scipy.sparse.eye_array(2).tocsr()
    return sum(bump(each.plain) + each.count + each.plain.parts[-1].sum() for each in held)


def bump_global(_):
    global TALLY
    TALLY += 1
    return TALLY


def reset_global():
    global TALLY
    TALLY = 0


def bump_class(_):
    Plain.total = getattr(Plain, "total", 0) + 1
    return Plain.total


def remembering():
    return lambda seen=[]: seen.append(1) or len(seen)


# Each is a function that makes the state, and one that changes it and returns a number.
RESTORED = {
    "plain object": (Plain, bump),
    "slots": (Slotted, Slotted.bump),
    "namespace": (lambda: types.SimpleNamespace(count=0), bump),
    "nested": (lambda: {"a": [({1: Plain()},)]}, lambda held: bump(held["a"][0][0][1])),
    "deque": (lambda: deque([1], 3), lambda held: held.append(sum(held) % 11 + 1) or sum(held)),
    "set": (set, lambda held: held.add((len(held), "a")) or len(held)),
    "defaultdict": (lambda: defaultdict(list), lambda held: held[len(held)].append(1) or len(held)),
    "counter": (Counter, lambda held: held.update("a") or held["a"] + held["b"]),
    "ordered": (lambda: OrderedDict.fromkeys(range(7)), lambda d: d.move_to_end(next(iter(d))) or next(iter(d))),
    "cycle": (cycle, lambda item: bump(item.ring[1]["self"]) + item.count),
    "shared list": (lambda: [[]] * 2, lambda held: held[0].append(1) or len(held[1])),
    "views": (views, add_through_view),
    "local class": (local_class, rebuild),
    "new objects": (list, grow),
    "bound method": (lambda: Slotted().bump, lambda call: call()),
    "generator of NumPy": (lambda: np.random.Generator(np.random.MT19937(1)), lambda rng: rng.normal()),
    "random state": (lambda: np.random.RandomState(1), lambda rng: rng.normal()),
    "random": (lambda: random.Random(1), lambda rng: rng.gauss()),
}
RESTORED_IF_MADE_AT_START = {
    "closure": (closure, lambda call: call()),
    "partial": (lambda: functools.partial(bump, Plain()), lambda call: call()),
    "default argument": (remembering, lambda call: call()),
    "global": (reset_global, bump_global),
    "class attribute": (lambda: setattr(Plain, "total", 0), bump_class),
    "global generator": (lambda: np.random.seed(1), lambda _: np.random.rand()),
}
REFUSED = {"generator": (lambda: (k for k in range(999)), next), "count": (itertools.count, next)}


class Wobbling(Policy):
    """Steps that depend on the state. With `late`, it makes the state during the run."""

    def __init__(self, make, change, late=False):
        self.make, self.change, self.late = make, change, late

    def start(self, context):
        if not self.late:
            self.held = self.make()
        return super().start(context)

    def update(self, steps, move):
        if not hasattr(self, "held"):
            self.held = self.make()
        return Steps(0.05 + 0.02 * np.sin(float(self.change(self.held))), 0.1)


def with_policy(*arguments):
    return lambda store: solve(problems.Ridge.instance(5), "pdhg", Wobbling(*arguments), checkpoint=store, **SETTINGS)


@pytest.mark.parametrize("kind", RESTORED | RESTORED_IF_MADE_AT_START)
def test_the_state_of_a_policy_is_restored(kind):
    check_resuming(with_policy(*(RESTORED | RESTORED_IF_MADE_AT_START)[kind]))


@pytest.mark.parametrize("kind", [kind for kind in RESTORED if kind != "local class"])
def test_state_that_is_made_during_the_run_is_restored(kind):
    check_resuming(with_policy(*RESTORED[kind], True))


@pytest.mark.parametrize("kind", REFUSED)
@pytest.mark.parametrize("late", [False, True])
def test_state_that_cannot_be_saved_is_named(kind, late):
    check_resuming(with_policy(*REFUSED[kind], late), f"the {kind} in Wobbling.held")


def test_a_closure_that_is_made_during_the_run_is_named():
    check_resuming(with_policy(closure, lambda call: call(), True), "the function in Wobbling.held")


def test_a_policy_that_holds_an_array_of_the_method_starts_afresh():
    class Peeking(Policy):
        def start(self, context):
            self.context = context
            return super().start(context)

        def update(self, steps, move):
            self.x = self.context.method.x
            return steps

    problem = problems.Ridge.instance(5)
    check_resuming(lambda store: solve(problem, "pdhg", Peeking(), checkpoint=store, **SETTINGS), "Peeking.x")


@pytest.mark.parametrize("kind", ["plain object", "closure", "generator"])
@pytest.mark.parametrize("part", ["method", "problem", "function", "operator"])
def test_the_state_of_any_part_is_restored_or_named(part, kind):
    make, change = (RESTORED | RESTORED_IF_MADE_AT_START | REFUSED)[kind]

    class Descent(Method):
        def start(self, context):
            super().start(context)
            self.held = make()

        def step(self, steps):
            self.x = self.x + np.sin(change(self.held))

    class Noisy(functions.Function):
        def value(self, x):
            return 0.0

        def prox(self, v, step):
            return v + 1e-3 * np.sin(change(self.held))

    class Drifting(Problem):
        def trace_columns(self, x):
            self.b += np.sin(change(self.held))
            return {}

    def run(store):
        f, g, operator = functions.Quadratic(1.0), functions.Linear(np.ones(6)), A
        if part == "function":
            f = Noisy()
            f.held = make()
        if part == "operator":
            held = make()
            operator = LinearOperator(A.shape, lambda x: A @ x * (1 + 1e-13 * change(held)), lambda y: A.T @ y)
        problem = (Drifting if part == "problem" else Problem)(f, g, operator)
        if part == "problem":
            problem.held, problem.b = make(), g.linear
        return solve(problem, Descent() if part == "method" else "pdhg", checkpoint=store, **SETTINGS)

    check_resuming(run, "generator" if kind == "generator" else None)


def test_every_built_in_class_still_resumes_as_a_users_subclass():
    pairs = [(name, None) for name in registry.names("solver") if name != "highs"]
    pairs += [("pdhg", name) for name in registry.names("policy") if name != "average_eigenvalue"]
    for solver, policy in pairs:
        method = type("Mine", (registry.find("solver", solver),), {"__module__": __name__})
        mine = policy and type("Mine", (registry.find("policy", policy),), {"__module__": __name__})
        with contextlib.suppress(Unsuitable):
            check_resuming(
                lambda store, method=method, mine=mine: solve(
                    problems.Ridge.instance(8), method, mine, checkpoint=store, **SETTINGS
                )
            )


def interrupted():
    run, store = with_policy(*RESTORED["new objects"]), Store()
    with pytest.raises(Interrupted):
        run(store)
    return run, store


def test_data_that_do_not_change_are_not_saved():
    _, store = interrupted()
    assert all(array.ndim < 2 for array in store.saved[1].values())


def test_a_checkpoint_of_the_first_format_starts_afresh():
    run, store = interrupted()
    store.saved = store.saved[0]["run"], store.saved[1]
    with pytest.warns(UserWarning, match="started afresh.*another version"):
        np.testing.assert_array_equal(run(store).x, run(None).x)


def test_a_checkpoint_cannot_make_an_object_of_a_library():
    run, store = interrupted()
    node = next(each for each in store.saved[0]["objects"].values() if each.get("class"))
    node["class"] = {"kind": "class", "name": "json.decoder:JSONDecoder"}
    with pytest.warns(UserWarning, match="started afresh.*may not make a JSONDecoder"):
        np.testing.assert_array_equal(run(store).x, run(None).x)


@pytest.mark.parametrize("share", [0.2, 0.9, 0.98])
def test_auto_resumes_before_and_after_it_turns_to_whitening(share):
    def run(checkpoint):
        days = np.arange(20.0)
        samples = np.vander(20240101 + days, 2)
        problem = Problem(functions.Box(-1e12, 1e12), functions.L1(centre=np.sin(days)).conjugate(), samples)
        return solve(problem, kernel=False, checkpoint=checkpoint)

    whole, store = run(counting := Store(0)), Store(int(share * counting.tests))
    with pytest.raises(Interrupted):
        run(store)
    resumed = run(store)
    assert (whole.status, whole.extras["choice"].count("whitened")) == ("converged", 1)
    assert store.tests < counting.tests
    np.testing.assert_array_equal(resumed.x, whole.x)
    np.testing.assert_array_equal(resumed.trace["error"], whole.trace["error"])
