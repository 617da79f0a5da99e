"""Print a notice for each key or seed that the user gave, but that changes no run."""

import re
from collections import defaultdict
from collections.abc import Sequence

from ...messages import notice
from ...spec import Execution
from ..expansion import SETTINGS, Expansion
from .runs import RUN_SECTIONS, Run

_OTHER_SECTIONS = ("inputs", "metric")


def note_keys_without_effect(expansion: Expansion, runs: Sequence[Run], settings: Execution, out: str) -> None:
    """Name the overrides that change no run. `out` is unresolved, since it may refer to a variable."""
    with_file = {run.instance.file is not None for run in runs}
    has_policy = any("_target_" in run.config["policy"] for run in runs)
    metrics = {name for run in runs for name in run.metrics.sections}
    for axis in expansion.given:
        if axis.section == "policy" and not has_policy:
            solvers = ",".join(dict.fromkeys(run.config["solver"]["name"] for run in runs))
            notice(f"{axis.key} has no effect, as solver={solvers} has a step rule of its own.")
        elif axis.key == "problem.name" and False in with_file:
            notice(
                "problem.name is only a label: it loads nothing, and these runs solve a generated instance. "
                "A file is read by problem.path=FILE, and another problem is chosen by problem=NAME."
            )
        elif axis.key in ("solver.name", "policy.name"):
            notice(f"{axis.key} is only a label. Another {axis.section} is chosen by {axis.section}=NAME.")
        elif axis.section == "metric" and "." in axis.key and (name := axis.key.split(".")[1]) not in metrics:
            notice(f"{axis.key} has no effect, as neither trace.metrics nor stop.rule names {name}.")
        elif axis.key.startswith("trace.reference") and not any(run.metrics.reference for run in runs):
            notice(f"{axis.key} has no effect, as no metric of this sweep needs a reference.")
        elif axis.key == "problem.n" and with_file == {True}:
            notice("problem.n has no effect, as the file in problem.path has a size of its own.")
        elif axis.section == "read" and with_file == {False}:
            notice(f"{axis.key} has no effect without a file in problem.path.")
        elif axis.key == "cluster.workers" and settings.cluster.get("name") == "serial" and axis.first != 1:
            notice("cluster.workers has no effect, as cluster=serial does one run at a time.")

    # A key that was added with + has an effect only if some ${...} refers to it.
    variables = [key for key in expansion.grids[0].first() if key not in (*RUN_SECTIONS, *SETTINGS, *_OTHER_SECTIONS)]
    variables += [axis.key for axis in expansion.given if axis.section == "inputs"]
    written = repr([expansion.grids, out]) if variables else ""
    for key in variables:
        if not re.search(rf"\$\{{[^}}]*\b{re.escape(key)}\b", written):
            notice(f"{key} is not a key of saddlebench and nothing refers to it, so it has no effect.")


def note_shared_references(runs: Sequence[Run]) -> None:
    instances: dict[str, set[tuple[int, int]]] = defaultdict(set)
    for run in runs:
        if file := run.metrics.reference_file:
            instances[file].add((id(run.instance), 0 if run.instance.ignores_seed else run.config["seed"]))
    for file, served in instances.items():
        if len(served) > 1:
            notice(
                f"{file} is the reference of {len(served)} instances, which is right only if they have one solution. "
                "An interpolation gives each its own: 'trace.reference.path=solution_${seed}.npy'."
            )


def note_seeds_without_effect(runs: Sequence[Run]) -> None:
    seeds: dict[int, set[int]] = defaultdict(set)
    names: dict[str, None] = {}
    for run in runs:
        if run.instance.ignores_seed:
            seeds[id(run.instance)].add(run.config["seed"])
            if len(seeds[id(run.instance)]) > 1:
                names[run.instance.component.name + " from a file" * bool(run.instance.file)] = None
    for name in names:
        notice(
            f"every seed gives the same instance of problem={name}. Unless a method draws random numbers, "
            "its seeds give the same run, which counts once in the report."
        )
