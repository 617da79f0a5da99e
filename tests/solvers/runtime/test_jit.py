"""The kernel cache saves time where it can, and never fails a run or serves the wrong code."""

import errno
import fcntl
import importlib.util
import itertools
import os
import sys
import tempfile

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
    assert isinstance(fresh()._cache._cache_file, jit._CheckedFiles), "Numba has changed: mend jit._harden_cache"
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
