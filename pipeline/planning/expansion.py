"""Expand the command line and the blocks of a study into one config for each run."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from ..messages import notice, suggestion
from ..spec import InputError, as_input_error
from . import report_keys
from .catalog import COMPONENTS, Catalog, Choice, Config
from .editing import edited, has_key, require_index
from .hydra import keys as hydra_keys
from .hydra.overrides import Axis, parse
from .studies import Study, load_study
from .unknown_keys import unknown_key
from .values import resolved_settings

TUNING = ("tune", "tune_seeds", "tune_files", "tune_trials")
"""The keys for which commas make a list of values instead of a sweep."""
SETTINGS = ("out", "report", "dry_run", "rerun", "fail_fast", "max_runs", "storage_options", "cluster", "run", *TUNING)
"""Sections that hold for the whole command."""

_ALWAYS_EXPANDED = 1_000_000
"""Up to this many combinations are listed even beyond max_runs, since duplicates among them may merge."""
_MOST_LISTED = 10_000


@dataclass(frozen=True)
class Grid:
    """The config for one choice from each group, and the axes that vary its keys."""

    base: Config
    axes: list[Axis]
    choices: Sequence[Choice]

    @property
    def count(self) -> int:
        return math.prod(axis.count for axis in self.axes)

    def first(self) -> Config:
        config = self.base
        for axis in self.axes:
            config = edited(config, axis.prefix, axis.key, axis.first)
        return config

    def configs(self) -> Iterator[Config]:
        return functools.reduce(_crossed, self.axes, iter([self.base]))


class Expansion:
    """A sweep that is counted and has had its keys checked, but whose runs are not yet listed.

    `complete(config, choices)` adds the keys for which the YAML files rely on the defaults of their classes.
    """

    def __init__(
        self, catalog: Catalog, arguments: Sequence[str], complete: Callable[[Config, Sequence[Choice]], Config]
    ):
        self._catalog = catalog
        self._complete = complete
        self._arguments = arguments
        self._checked: set[int] = set()
        given = self._last_wins(self._parse(arguments), is_typed=True)
        study = next((axis for axis in reversed(given) if axis.key == "study"), None)
        name = study.first if study and study.prefix != "~" else None
        self.study = Study() if name is None else load_study(catalog, str(name))
        self.given = given = [axis for axis in given if axis.key != "study"]
        lines = [*itertools.chain.from_iterable(self.study.blocks), *arguments]
        typed_options = report_keys.from_words(line.partition(".")[2] for line in lines if _is_for_report(line))
        self.report_options = report_keys.merged(self.study.report, typed_options)
        first_choices = [_choices(axis)[0] for axis in self._groups(given)]
        self._params = hydra_keys.sweeper_params(catalog.with_hydra(first_choices))
        self.grids: list[Grid] = []
        self.count = 0
        self.max_runs = 0
        used: set[str] = set()
        for number, block in enumerate(self._blocks(), 1):
            axes = self._last_wins(block + given)
            grids = self._grids(axes)
            applied = {axis.key for grid in grids for axis in grid.axes}
            used |= applied
            # A block's key may belong to a choice that the command line has replaced.
            chosen = {axis.key for axis in self._groups(given)}
            own = [axis for axis in block if axis in axes and axis.section not in chosen]
            self._require_used(own, applied, grids, self._where(number))
            self.grids += grids
        self._require_used(given, used, self.grids, "")

    def configs(self) -> Iterator[Config]:
        numbers = itertools.count()
        for grid in self.grids:
            is_per_job = hydra_keys.mentions_job(grid)
            for config, number in zip(grid.configs(), numbers, strict=False):
                yield self.of_job(config, grid, number) if is_per_job else config

    def first(self) -> Config:
        return self.of_job(self.grids[0].first(), self.grids[0])

    def of_job(self, config: Config, grid: Grid, number: int = 0) -> Config:
        return hydra_keys.with_job(config, number, self._catalog.chosen(grid.choices), self._arguments)

    def _parse(self, lines: Sequence[str]) -> list[Axis]:
        options_of = self._catalog.options
        axes = [_as_list(parse(line, options_of, takes_interval=True)) for line in lines if not _is_for_report(line)]
        for axis in axes:
            if axis.key == "metric" and not axis.prefix:
                raise InputError(
                    "In a sweep, 'trace.metrics=[NAME]' records a metric, stop.rule=NAME stops on it, "
                    "and report.metric=NAME reports it."
                )
            if axis.count > 1 and axis.section in (*SETTINGS, "study"):
                raise InputError(f"{axis.key} holds for the whole command, so it cannot be swept. Give one value.")
            kinds = {isinstance(value, dict) for value in axis.choices} if isinstance(axis.choices, list) else ()
            if len(kinds) > 1 and self._catalog.is_group(axis.key):
                raise InputError(f"{axis.key} mixes names and dicts. Give the dicts in an override of their own.")
        return axes

    def _last_wins(self, axes: list[Axis], is_typed: bool = False) -> list[Axis]:
        """Drop each override that a later one replaces. A choice of a config never replaces a change of its keys."""
        kept: list[Axis] = []
        for axis in axes:
            for earlier in [earlier for earlier in kept if self._replaces(axis, earlier)]:
                kept.remove(earlier)
                if is_typed and (earlier.key, earlier.choices) != (axis.key, axis.choices):
                    hint = f" To sweep it, write {axis.key}=A,B." * (axis.section not in (*SETTINGS, "study"))
                    notice(f"{earlier.key} is given more than once, and only the last counts.{hint}")
                if earlier.prefix.startswith("+") and not axis.prefix:
                    axis = replace(axis, prefix=earlier.prefix)
            kept.append(axis)
        return kept

    def _replaces(self, axis: Axis, earlier: Axis) -> bool:
        if self._is_choice(axis) or self._is_choice(earlier):
            return axis.key == earlier.key and not (axis.is_merged or earlier.is_merged)
        return axis.replaces(earlier)

    def _where(self, number: int) -> str:
        return f"{self.study.source}, block {number}: " if self.study.source else "hydra.sweeper.params: "

    def _blocks(self) -> list[list[Axis]]:
        """Return the axes of each block of the study. A key of SETTINGS in one block applies to all blocks."""
        typed_keys = {axis.key for axis in self.given}
        blocks = []
        settings: dict[str, Axis] = {}
        for number, lines in enumerate(self.study.blocks, 1):
            with as_input_error(InputError, self._where(number)):
                axes = self._last_wins(self._parse([*self._params, *lines]))
                for axis in axes:
                    if axis.section.partition("/")[0] in ("study", "hydra"):
                        raise InputError(f"a block cannot set {axis.key}.")
                    is_shared = axis.section in SETTINGS and axis.key not in typed_keys
                    if is_shared and settings.setdefault(axis.key, axis) != axis:
                        raise InputError(f"{axis.key} holds for the whole command, but an earlier block differs.")
            blocks.append([axis for axis in axes if axis.section not in SETTINGS])
        return [block + list(settings.values()) for block in blocks]

    def _is_choice(self, axis: Axis) -> bool:
        return not axis.is_merged and self._catalog.is_group(axis.key)

    def _groups(self, axes: list[Axis]) -> list[Axis]:
        groups = [axis for axis in axes if self._is_choice(axis)]
        for axis in groups:
            takes_one = axis.key in (*COMPONENTS, *SETTINGS) and axis.prefix != "~"
            if axis.count > _MOST_LISTED or (takes_one and None in axis.values):
                hint = suggestion("", self._catalog.options(axis.key), listing="Choose from")
                raise InputError(f"{axis.key} takes the name of a config.{hint}")
            if takes_one and isinstance(axis.first, list):
                names = ",".join(map(str, axis.first))
                raise InputError(f"A run has one {axis.key}. To sweep, leave out the brackets: {axis.key}={names}.")
        return groups

    def _grids(self, axes: list[Axis]) -> list[Grid]:
        groups = self._groups(axes)
        keys = [axis for axis in axes if not self._is_choice(axis)]
        grids = []
        for choices in itertools.product(*(_choices(axis) for axis in groups)):
            base = self._complete(self._catalog.compose(choices), choices)
            self._check_hydra(choices)
            if self.study.inputs:
                base = edited(base, "", "inputs", self.study.inputs)
            grid = _grid(base, keys, choices)
            grids.append(grid)
            self.count += grid.count
            self.max_runs = self.max_runs or _max_runs(grid)
            count = max(self.count, math.prod(axis.count for axis in groups))
            if count > max(self.max_runs, _ALWAYS_EXPANDED):
                raise too_many(f"asks for at least {count:,}", self.max_runs)
        return grids

    def _check_hydra(self, choices: Sequence[Choice]) -> None:
        config = self._catalog.with_hydra(choices)
        if id(config) not in self._checked:
            self._checked.add(id(config))
            hydra_keys.check_config(config)
            if hydra_keys.sweeper_params(config) not in ([], self._params):
                raise InputError(
                    "Only a config that the command line chooses alone can set hydra.sweeper.params. "
                    "Give each a command of its own, or list the overrides as the blocks of a study."
                )

    def _require_used(self, axes: list[Axis], used: set[str], grids: list[Grid], where: str) -> None:
        for axis in axes:
            if axis.key not in used and not self._is_choice(axis):
                configs = [grid.first() for grid in grids]
                raise InputError(where + unknown_key(axis.key, configs, self._catalog, self.study))


def too_many(amount: str, limit: int) -> InputError:
    return InputError(
        f"This sweep {amount} runs, and the limit is {limit:,}. "
        "Narrow it, split it over several commands, or raise max_runs."
    )


def _is_for_report(line: str) -> bool:
    return line.lstrip("+").startswith("report.") and "=" in line


def _as_list(axis: Axis) -> Axis:
    if axis.key not in TUNING or axis.count == 1:
        return axis
    if axis.count > _MOST_LISTED:
        raise InputError(f"{axis.key} takes at most {_MOST_LISTED:,} values.")
    return replace(axis, choices=[list(axis.values)])


def _choices(axis: Axis) -> list[Choice]:
    # Hydra refuses + for a group that has a default. We drop the +, since the meaning is clear.
    prefix = "" if axis.prefix != "~" and axis.key in (*COMPONENTS, *SETTINGS) else axis.prefix
    options = (tuple(map(str, value)) if isinstance(value, list) else value for value in axis.values)
    return [(prefix, axis.key, option if isinstance(option, tuple | None) else str(option)) for option in options]


def _grid(base: Config, axes: list[Axis], choices: Sequence[Choice]) -> Grid:
    applied = []
    config = base
    for axis in axes:
        if axis.prefix.startswith("+"):
            require_index(config, axis.key)
        if axis.prefix.startswith("+") or has_key(config, axis.key) or _needs_no_plus(base, axis):
            applied.append(axis)
            config = edited(config, axis.prefix, axis.key, axis.first)
    return Grid(base, applied, choices)


def _needs_no_plus(config: Config, axis: Axis) -> bool:
    """Return whether a key may be added without +: cluster.workers, a key of a metric, or another library's option."""
    if axis.section == "cluster":
        return axis.key == "cluster.workers" or config.get("cluster", {}).get([*axis.key.split("."), ""][1]) == {}
    return axis.section == "storage_options" or (axis.section == "metric" and axis.key.count(".") > 1)


def _max_runs(grid: Grid) -> int:
    limit = resolved_settings(grid.first(), ["max_runs"]).get("max_runs")
    if isinstance(limit, bool) or not isinstance(limit, int | float) or not 1 <= limit < math.inf:
        raise InputError(f"max_runs must be a positive whole number, not {limit!r}.")
    return int(limit)


def _crossed(configs: Iterator[Config], axis: Axis) -> Iterator[Config]:
    values = axis.values
    return (edited(config, axis.prefix, axis.key, value) for config in configs for value in values)
