"""The kernel cache saves time where it can, and never fails a run or serves the wrong code."""

import errno
import fcntl
import importlib.util
import inspect
import itertools
import os
import sys
import tempfile
from pathlib import Path

import numba
import pytest

from saddlebench.solvers.runtime import jit

SOURCE = f"from {jit.__name__} import jit\n\n@jit\ndef double(x):\n    return x + x\n"


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Gives the function as a new process would have it, with its cache in tmp_path/cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "doubling.py").write_text(SOURCE)

    def forget():
        jit._cache_root.cache_clear()
        jit._cache_folder.cache_clear()

    def load():
        forget()
        spec = importlib.util.spec_from_file_location("doubling", tmp_path / "doubling.py")
        monkeypatch.setitem(sys.modules, "doubling", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    yield load
    forget()


def is_loaded(function):
    assert function(1.5) == 3
    return bool(function.stats.cache_hits)


def test_numba_still_keeps_its_cache_where_we_check_it(fresh):
    assert isinstance(fresh()._cache._cache_file, jit._CheckedFiles), "Numba has changed: mend jit._checked_cache"
    assert [is_loaded(fresh()), is_loaded(fresh())] == [False, True]


def flipped(content):
    return content[: len(content) // 2] + bytes(16) + content[len(content) // 2 + 16 :]


@pytest.mark.parametrize(
    ("suffix", "harm"), list(itertools.product(["nbi", "nbc"], [lambda _: b"", lambda content: content[:-9], flipped]))
)
def test_a_damaged_file_is_compiled_again_and_mended(fresh, tmp_path, suffix, harm):
    fresh()(1.5)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(harm(file.read_bytes()))
    assert [is_loaded(fresh()), is_loaded(fresh())] == [False, True]


def test_an_index_that_points_at_another_writers_code_is_not_believed(fresh, tmp_path):
    function = fresh()
    function(1), function(1.5)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert not is_loaded(fresh())


@pytest.mark.parametrize(("module", "name"), [(os, "replace"), (tempfile, "TemporaryFile")])
@pytest.mark.parametrize("from_the_start", [False, True])
def test_a_full_disk_costs_only_the_cache(fresh, monkeypatch, module, name, from_the_start):
    def no_space(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    function = None if from_the_start else fresh()
    monkeypatch.setattr(module, name, no_space)
    assert not is_loaded(function or fresh())


def test_each_kind_of_processor_has_its_own_folder(fresh, monkeypatch):
    here = fresh().stats.cache_path
    with monkeypatch.context() as patch:
        patch.setattr(jit.llvm, "get_host_cpu_name", lambda: "another")
        there = fresh().stats.cache_path
    monkeypatch.setattr(numba.config, "CPU_FEATURES", "-avx")
    assert len({here, there, fresh().stats.cache_path}) == 3


def test_turns_are_taken_on_a_file_that_nfs_can_lock_or_not_at_all(fresh, monkeypatch):
    modes = []

    def no_locks(file, _):
        modes.append(fcntl.fcntl(file, fcntl.F_GETFL) & os.O_ACCMODE)
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    with jit.taking_turns():
        assert not is_loaded(fresh())
    assert modes == [os.O_WRONLY]


def test_whoever_waits_for_a_turn_loads_what_was_compiled_meanwhile_and_then_nobody_waits(fresh, monkeypatch):
    waits = []
    monkeypatch.setattr(fcntl, "flock", lambda *_: waits.append(is_loaded(fresh())))
    for _ in range(2):
        with jit.taking_turns():
            assert is_loaded(fresh())
    assert waits == [False]


def test_an_edit_to_compiled_code_in_another_folder_is_noticed(tmp_path):
    files = {"a/top.py": "from ..b.loops import (\n    inner,\n)\nfrom ..b import plain\n", "b/loops.py": "@jit"}
    for name, text in (files | {"b/plain.py": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert jit._with_imports(tmp_path / "a/top.py", set()) == {tmp_path / name for name in files}


def test_numbas_configuration_is_never_written(fresh, monkeypatch):
    writes = []

    class Watched(type(numba.config)):
        def __setattr__(self, name, value):
            writes.append(name)

    with monkeypatch.context() as patch:
        watched = Watched("config")
        vars(watched).update(vars(numba.config))
        patch.setattr(numba, "config", watched)
        function = fresh()
    assert not writes
    assert Path(function.stats.cache_path).is_relative_to(os.environ["NUMBA_CACHE_DIR"])


def test_a_users_choice_of_locators_does_not_move_our_cache(fresh, monkeypatch):
    here = fresh().stats.cache_path
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator", raising=False)
    assert fresh().stats.cache_path == here


def files_compiled_into(function, found):
    """Follow the global names in a function's code, independently of the import statements."""
    function = inspect.unwrap(getattr(function, "py_func", None) or getattr(function, "_defn", function))
    if inspect.isfunction(function) and function.__module__.startswith("saddlebench.") and function not in found:
        found[function] = Path(function.__code__.co_filename)
        names = function.__code__.co_names
        for value in (function.__globals__.get(name) for name in names):
            is_ours = inspect.ismodule(value) and value.__name__.startswith("saddlebench.")
            for each in [vars(value).get(name) for name in names] if is_ours else [value]:
                files_compiled_into(each, found)
    return set(found.values())


def test_the_key_of_every_kernel_covers_the_files_of_all_that_it_calls():
    root, checked = Path(jit.__file__).parents[1], 0
    for source in root.rglob("*.py"):
        if "\n@jit" in source.read_text("utf-8"):
            module = importlib.import_module(
                ".".join(("saddlebench.solvers", *source.relative_to(root).with_suffix("").parts))
            )
            covered = jit._with_imports(source, set())
            for kernel in filter(numba.extending.is_jitted, vars(module).values()):
                assert files_compiled_into(kernel, {}) <= covered, kernel
                checked += 1
    assert checked > 100
