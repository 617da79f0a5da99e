"""Expand the command line and a study's blocks into one config a run."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from ..spec import InputError
from .catalog import COMPONENTS, Catalog, Choice, Config
from .editing import edited, has_key, keys_of, resolved
from .messages import suggestion
from .overrides import Axis, parse
from .studies import Study, load_study

SETTINGS = ("out", "report", "dry_run", "rerun", "fail_fast", "max_runs", "storage_options", "cluster", "run")
"""Sections that hold for the whole command."""


@dataclass(frozen=True)
class Grid:
    """One choice of each config group, and the axes whose keys it has."""

    base: Config
    axes: list[Axis]

    @property
    def count(self) -> int:
        return math.prod(axis.count for axis in self.axes)

    def first(self) -> Config:
        config = self.base
        for axis in self.axes:
            config = edited(config, axis.prefix, axis.key, axis.first)
        return config

    def configs(self) -> Iterator[Config]:
        configs: Iterator[Config] = iter([self.base])
        for axis in self.axes:
            configs = _crossed(configs, axis)
        return configs


class Expansion:
    """A sweep that is counted and has had its keys checked, but whose runs are not yet listed.

    `complete` fills in what a config's files leave to the classes that they name.
    """

    def __init__(
        self, catalog: Catalog, arguments: Sequence[str], complete: Callable[[Config, Sequence[Choice]], Config]
    ):
        self._catalog = catalog
        self._complete = complete
        given = self._parse(arguments)
        self.study = self._study([axis for axis in given if axis.key == "study"])
        given = [axis for axis in given if axis.key != "study"]
        blocks = self._blocks(given)
        self.grids: list[Grid] = []
        self.count = 0
        self._limit: int | None = None
        used: set[str] = set()
        for number, block in enumerate(blocks, 1):
            grids = self._grids(block + given)
            applied = {axis.key for grid in grids for axis in grid.axes}
            used |= applied
            # A block's key may belong to a choice that the command line has replaced.
            own = [axis for axis in block if axis.section not in {other.key for other in given}]
            self._require_used(own, applied, grids, f"{self.study.source}, block {number}: ")
            self.grids += grids
        self._require_used(given, used, self.grids, "")
        self._check_limit(self.count)

    def configs(self) -> Iterator[Config]:
        return itertools.chain.from_iterable(grid.configs() for grid in self.grids)

    def _parse(self, lines: Sequence[str]) -> list[Axis]:
        """As in Hydra, the last override of a key wins."""
        axes = [parse(line, self._catalog.options) for line in lines]
        for axis in axes:
            if axis.count > 1 and axis.section in (*SETTINGS, "study"):
                raise InputError(f"{axis.key} holds for the whole command, so it cannot be swept. Give one value.")
        return list({(axis.prefix, axis.key): axis for axis in axes}.values())

    def _study(self, axes: list[Axis]) -> Study:
        name = axes[-1].first if axes and axes[-1].prefix != "~" else None
        return Study() if name is None else load_study(self._catalog, str(name))

    def _blocks(self, given: list[Axis]) -> list[list[Axis]]:
        """The study's blocks without what the command line replaces. A setting in one block holds for all."""
        replaced = {axis.key for axis in given}
        blocks = []
        settings: dict[str, Axis] = {}
        for number, lines in enumerate(self.study.blocks, 1):
            try:
                axes = [axis for axis in self._parse(lines) if axis.key not in replaced]
                for axis in axes:
                    if axis.section in ("study", "hydra"):
                        raise InputError(f"a block cannot set {axis.key}.")
                    if axis.section in SETTINGS and settings.setdefault(axis.key, axis) != axis:
                        raise InputError(f"{axis.key} holds for the whole command, but an earlier block differs.")
            except InputError as error:
                raise InputError(f"{self.study.source}, block {number}: {error}") from error
            blocks.append([axis for axis in axes if axis.section not in SETTINGS])
        return [block + list(settings.values()) for block in blocks]

    def _is_choice(self, axis: Axis) -> bool:
        return not isinstance(axis.first, dict) and self._catalog.is_group(axis.key)

    def _grids(self, axes: list[Axis]) -> list[Grid]:
        groups = [axis for axis in axes if self._is_choice(axis)]
        keys = [axis for axis in axes if not self._is_choice(axis)]
        for axis in groups:
            if axis.count > 10_000 or (axis.prefix != "~" and None in axis.values):
                hint = suggestion("", self._catalog.options(axis.key), listing="Choose from")
                raise InputError(f"{axis.key} takes the name of a config.{hint}")
        grids = []
        for choices in itertools.product(*(_choices(axis) for axis in groups)):
            base = self._complete(self._catalog.compose(choices), choices)
            if self.study.inputs:
                base = edited(base, "", "inputs", self.study.inputs)
            grid = _grid(base, keys)
            grids.append(grid)
            self.count += grid.count
            self._limit = self._limit or _limit(grid)
            self._check_limit(max(self.count, math.prod(axis.count for axis in groups)))
        return grids

    def _check_limit(self, count: int) -> None:
        if self._limit is not None and count > self._limit:
            raise InputError(
                f"This sweep has at least {count:,} runs, and the limit is {self._limit:,}. "
                "Narrow it, split it over several commands, or raise max_runs."
            )

    def _require_used(self, axes: list[Axis], used: set[str], grids: list[Grid], where: str) -> None:
        for axis in axes:
            if axis.key not in used and not self._is_choice(axis):
                raise InputError(where + self._unknown_key(axis, [grid.base for grid in grids]))

    def _unknown_key(self, axis: Axis, configs: list[Config]) -> str:
        known = {key for config in configs for key in keys_of(config) if not key.endswith("._target_")}
        known |= set(self._catalog.groups())
        section, _, rest = axis.key.partition(".")
        inside = {key for key in known if key.startswith(f"{section}.")} - {f"{section}.name"}
        if section == "inputs" and not inside:
            return f"{axis.key}: {self.study.source or 'a sweep without a study'} has no inputs. Use problem.path=FILE."
        leaf = axis.key.rpartition(".")[2]
        elsewhere = sorted(key for key in known if key.rpartition(".")[2] == leaf)
        hint = f" Did you mean {' or '.join(elsewhere)}?" if elsewhere else ""
        if not rest or section not in known:
            return f"{axis.key} is not a config key.{hint or suggestion(axis.key, known) or ' See saddlebench --help.'}"
        owner = section
        if section in (*COMPONENTS, "cluster"):
            names = dict.fromkeys(str(config.get(section, {}).get("name")) for config in configs)
            owner = f"{section}={','.join(names)}"
        if section == "cluster":
            options = self._catalog.options(section)
            holders = [option for option in options if rest.partition(".")[0] in self._catalog.load(section, option)]
            hint = f" It is a key of cluster={' and cluster='.join(holders)}." if holders and "." not in rest else ""
        near = suggestion(rest, (key.removeprefix(f"{section}.") for key in inside), listing="Its keys are")
        return f"{axis.key}: {owner} has no key '{rest}'.{hint or near.replace('you mean ', f'you mean {section}.')}"


def _choices(axis: Axis) -> list[Choice]:
    # Hydra refuses + for a group that has a default; the meaning is plain enough.
    prefix = "" if axis.prefix != "~" and axis.key in (*COMPONENTS, *SETTINGS) else axis.prefix
    return [(prefix, axis.key, None if value is None else str(value)) for value in axis.values]


def _grid(base: Config, axes: list[Axis]) -> Grid:
    applied = []
    config = base
    for axis in axes:
        if axis.prefix.startswith("+") or has_key(config, axis.key) or _is_open(base, axis):
            applied.append(axis)
            config = edited(config, axis.prefix, axis.key, axis.first)
    return Grid(base, applied)


def _is_open(config: Config, axis: Axis) -> bool:
    """Options that are passed on to another library need no +. Nor does cluster=serial mind a number of workers."""
    if axis.section == "cluster":
        return axis.key == "cluster.workers" or config.get("cluster", {}).get([*axis.key.split("."), ""][1]) == {}
    return axis.section == "storage_options"


def _limit(grid: Grid) -> int:
    limit = resolved(grid.first(), ["max_runs"]).get("max_runs")
    if isinstance(limit, bool) or not isinstance(limit, int | float) or not 1 <= limit < math.inf:
        raise InputError(f"max_runs must be a positive whole number, not {limit!r}.")
    return int(limit)


def _crossed(configs: Iterator[Config], axis: Axis) -> Iterator[Config]:
    values = axis.values
    return (edited(config, axis.prefix, axis.key, value) for config in configs for value in values)
