"""Turn expanded configs into checked, hashed and distinct runs."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

from ....solvers import Outside, Stop
from ....solvers.run.driver import Recording
from ....solvers.runtime.parameters import defaults
from ...spec import BUILTIN, OUTSIDE, RunSpec
from ...targets import arguments
from ..catalog import COMPONENTS, Config
from ..editing import resolved, typed
from ..identity import Controls, Fingerprint, Identity, canonical
from ..values import flag, section, whole_number
from .components import Components, checked_keys
from .metrics import GROUP, NO_METRICS, TRACE_KEYS, Metrics, checked_metrics, metric_sections
from .problems import READ_DEFAULTS, Instance, Problems

RUN_SECTIONS = ("solver", "policy", "problem", "seed", "rescale", "kernel", "threads", "stop", "trace", "read")

_Checked = tuple[Config, Fingerprint, tuple[str, ...]]
_BUILTIN_POLICY: _Checked = ({"name": BUILTIN}, Fingerprint(BUILTIN), ())
_OUTSIDE_POLICY: _Checked = ({"name": OUTSIDE}, Fingerprint(OUTSIDE), ())
_TEXTS = {"read.encoding", "read.delimiter", "read.decimal", "read.array", "trace.reference.path"}
_OTHER_DEFAULTS = {"rescale": None, "kernel": True, "threads": 1}

_T = TypeVar("_T")


class Run(NamedTuple):
    """A run whose problem may not have been checked yet."""

    keys: tuple[str, str, str]
    config: Config
    instance: Instance
    user_files: tuple[str, ...]
    versions: Mapping[str, str]
    identity: Identity
    metrics: Metrics

    @property
    def name(self) -> str:
        return self.keys[0]

    def spec(self) -> RunSpec:
        file, digest, memory = self.instance.file, self.instance.digest, self.instance.memory_bytes
        further = self.metrics.reference_of(self.keys[2]), self.metrics.reference_file, self.identity
        return RunSpec(*self.keys, self.config, file, digest, memory, self.user_files, self.versions, *further)


class Checker:
    """Turns configs into runs. Many runs share a config section, so each distinct section is checked only once."""

    def __init__(self, components: Components) -> None:
        self._components = components
        self._seen: dict[str, Any] = {}
        self.problems = Problems()

    def distinct(self, configs: Iterable[Config]) -> Iterator[Run]:
        """Yield the runs of these configs in order, without duplicates."""
        seen: set[str] = set()
        for config in configs:
            for run in self.runs_of(self._resolved(config)):
                if run.name not in seen:
                    seen.add(run.name)
                    yield run

    def _resolved(self, written: Config) -> Config:
        config = resolved(written, RUN_SECTIONS)
        for name, value in config.items():
            if value is not written[name]:
                texts = self._components.text_keys(name, value) if name in COMPONENTS else _TEXTS
                config[name] = typed(written[name], value, texts.__contains__, name)
        if metrics := metric_sections(self._components.catalog, config, written):
            config[GROUP] = metrics
        return config

    def runs_of(self, config: Config) -> Iterator[Run]:
        """Yield the runs of a resolved config: one for each data file that it names, or one if it names none."""
        solver, solver_id, solver_files, own_policy = self._cached(config, self._solver, "solver")
        policy, policy_id, policy_files = own_policy or self._cached(config, self._policy, "policy")
        controls, hashed = self._cached(config, _controls, "stop", "trace", *_OTHER_DEFAULTS)
        metrics = self._cached(config, self._metrics, GROUP, "trace") if config.get(GROUP) else NO_METRICS
        if metrics.sections:
            controls = controls | {"trace": controls["trace"] | metrics.trace, GROUP: metrics.sections}
        seed = whole_number("seed", config.get("seed", 0), 0)
        for instance in self._cached(config, self._problem, "problem", "read"):
            identity = Identity(solver_id, policy_id, instance.fingerprint, seed, hashed, metrics.fingerprint)
            files = tuple(dict.fromkeys(solver_files + policy_files + instance.component.located.files + metrics.files))
            whole = {"solver": solver, "policy": policy, "problem": instance.config, "seed": seed, **controls}
            versions = _versions(solver_id, policy_id, instance.fingerprint, metrics.version)
            yield Run(identity.keys(), whole | {"read": instance.read}, instance, files, versions, identity, metrics)

    def _cached(self, config: Config, check: Callable[[Config], _T], *names: str) -> _T:
        key = f"{names[0]}{[config.get(name) for name in names]!r}"
        if key not in self._seen:
            self._seen[key] = check(config)
        return self._seen[key]

    def _solver(self, config: Config) -> tuple[Config, Fingerprint, tuple[str, ...], _Checked | None]:
        solver = self._components.checked("solver", config.get("solver"))
        cls: Any = solver.located.cls
        takes_policy = cls(**arguments(solver.config)).takes_policy
        own_policy = _OUTSIDE_POLICY if issubclass(cls, Outside) else None if takes_policy else _BUILTIN_POLICY
        return solver.config, solver.fingerprint(), solver.located.files, own_policy

    def _policy(self, config: Config) -> _Checked:
        policy = self._components.checked("policy", config.get("policy"))
        return policy.config, policy.fingerprint(), policy.located.files

    def _metrics(self, config: Config) -> Metrics:
        return checked_metrics(self._components, config)

    def _problem(self, config: Config) -> list[Instance]:
        problem = self._components.checked("problem", config.get("problem"))
        return self.problems.add(problem, config["problem"].get("path"), section(config, "read", READ_DEFAULTS))


@lru_cache(maxsize=1024)
def _versions(solver: Fingerprint, policy: Fingerprint, problem: Fingerprint, metrics: str) -> Mapping[str, str]:
    versions = {"solver": solver.version, "policy": policy.version, "problem": problem.version}
    return versions | {GROUP: metrics} if metrics else versions


def _controls(config: Config) -> tuple[Config, Controls]:
    """Return the checked keys that control the run's loop, such as `stop` and `trace`, and their part of the hash."""
    given = section(config, "stop")
    unlimited = {"max_seconds": None} if given.get("max_seconds") == math.inf else {}
    stop = checked_keys(Stop, given | unlimited, "stop")
    recording = {key: value for key, value in section(config, "trace").items() if key not in TRACE_KEYS}
    trace = checked_keys(Recording, recording, "trace")
    others = {
        "rescale": None if config.get("rescale") is None else flag("rescale", config["rescale"]),
        "kernel": flag("kernel", config.get("kernel", True)),
        "threads": whole_number("threads", config.get("threads", 1), 1, 4096),
    }
    text = canonical(trace, defaults(Recording)) + canonical(others, _OTHER_DEFAULTS)
    return others | {"stop": stop, "trace": trace}, Controls(stop, defaults(Stop), text)
