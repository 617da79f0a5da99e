"""Check that a worker has our version of saddlebench and sees our files, before it gets any run."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

import cloudpickle

from ....storage.errors import StoreError
from ....storage.locations.location import Location, temporary_name
from ...spec import RunSpec
from ...user_files import sha256_of
from ..protocol import Context
from ..records import versions
from ..worker.building import class_named

# A network file system may take a moment to show a new file to another machine.
_PROBE_WAIT_SECONDS = 5.0
_SHARING_ADVICE = "Choose a folder on a shared file system, or a URL such as s3://."


class Preflight:
    def __init__(self, context: Context, specs: Sequence[RunSpec], say: Callable[[str], None]) -> None:
        self._location, self._say = context.location, say
        self._inputs = {spec.input_file: spec.input_digest for spec in specs if spec.input_file}
        targets = {spec.config[part].get("_target_", "") for spec in specs for part in ("solver", "policy", "problem")}
        self._revisions = _revisions([target for target in targets if target.startswith("saddlebench.")])
        self._threads = max(spec.config["threads"] for spec in specs)
        self._probes: dict[str, tuple[str, str]] = {}
        """For each worker, the file that it is to find and the one that it is to write."""

    def request(self, worker: str) -> bytes:
        """Return a pickled function with its arguments. On the worker, it returns what is wrong there, or None."""

        # A nested function is pickled by value, so it runs even where saddlebench is absent or of another version.
        def check(version: str, rest: bytes) -> str | None:
            import pickle
            from importlib import metadata

            try:
                found = metadata.version("saddlebench")
            except metadata.PackageNotFoundError:
                return f"has no saddlebench. Install version {version} in its environment."
            if found != version:
                return f"has saddlebench {found}, and this command has {version}. Install the same version on both."
            function, arguments = pickle.loads(rest)
            return function(*arguments)

        probe, reply = self._probes.setdefault(worker, (temporary_name(), temporary_name()))
        self._location.write(probe, b"driver")
        rest = cloudpickle.dumps((_check_worker, (self._location, probe, reply, self._inputs, self._revisions)))
        return cloudpickle.dumps((check, (versions().get("saddlebench"), rest)))

    def verdict(self, worker: str, info: dict[str, Any], succeeded: bool, answer: str | None) -> str | None:
        probe, reply = self._probes.pop(worker)
        if not succeeded:
            answer = f"cannot start a run: {str(answer).strip().splitlines()[-1]}"
        elif not answer and not _appears(self._location, reply):
            answer = f"writes to out={self._location}, but this command does not see that. {_SHARING_ADVICE}"
        self._location.remove(probe)
        self._location.remove(reply)
        if answer:
            return self._location.redact(f"Worker {worker} {answer}")
        if info["nthreads"] > self._threads:
            self._threads = 1 << 30  # so that this is said only once
            self._say(
                f"Worker {worker} has {info['nthreads']} threads, but a process does one run at a time, to keep "
                "timings true. To use every core, start workers with --nworkers N --nthreads 1."
            )
        return None

    def close(self) -> None:
        for key in chain.from_iterable(self._probes.values()):
            with suppress(StoreError):
                self._location.remove(key)


def _revisions(targets: Sequence[str]) -> dict[str, Any]:
    return {target: getattr(class_named(target), "revision", None) for target in targets}


def _check_worker(
    location: Location, probe: str, reply: str, inputs: dict[str, str], revisions: dict[str, Any]
) -> str | None:
    for target, revision in _revisions(list(revisions)).items():
        if revision != revisions[target]:
            return f"has another revision of {target}. Install the same saddlebench on both."
    try:
        if not _appears(location, probe):
            return f"does not see out={location}. {_SHARING_ADVICE}"
        location.write(reply, b"worker")
    except StoreError as error:
        return f"cannot use out={location}. {error}"
    for file, digest in inputs.items():
        try:
            if sha256_of(file) != digest:
                return f"sees other content in {file} than this command does."
        except OSError as error:
            return f"cannot read {file}: {error.strerror}. Input files must have the same path on every machine."
    return None


def _appears(location: Location, key: str) -> bool:
    deadline = time.monotonic() + _PROBE_WAIT_SECONDS
    while True:
        with suppress(FileNotFoundError):
            location.read(key)
            return True
        if time.monotonic() > deadline or not location.is_local:
            return False
        time.sleep(0.2)
