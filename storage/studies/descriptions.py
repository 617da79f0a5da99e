"""The attributes of a study's variables, after the CF conventions: `long_name`, `units` and `coordinates`."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ..formats.zarr_format import METADATA, Variable, members_of, to_json
from ..locations import Location

_LONG_NAMES = {
    "run": "hash of the run",
    "status": "how the run ended",
    "message": "why the run ended",
    "instance": "hash of the problem instance",
    "input_digest": "SHA-256 of the data file",
    "created": "time at which the run was stored (UTC)",
    "cpu": "processor",
    "path": "kernel that did the iterations",
    "matvecs": "matrix-vector products",
    "seconds": "time of the method",
    "wall_seconds": "time with measuring",
    "tau": "primal step",
    "sigma": "dual step",
    "elapsed": "time so far",
    "work": "matrix-vector products so far",
    "reductions": "changes of variables that ran",
    "lineage": "hash of the run without the versions of the code",
    "requested": "Unix time at which the sweep began",
}
# With the unit spelt "seconds", xarray would turn the numbers into timedeltas.
_UNITS = dict.fromkeys(("seconds", "wall_seconds", "elapsed", "stop_max_seconds", "requested"), "s")
_CONFIG_GROUPS = ("solver", "policy", "problem", "stop", "trace", "read", "metric")


def describe(name: str, config_columns: Sequence[str]) -> dict[str, str]:
    """Return the `long_name` of a variable, and its `units` if it has any. A config column is named as its key."""
    group, _, rest = name.partition("_")
    if name in config_columns:
        long_name = f"{group}.{rest}" if rest and group in _CONFIG_GROUPS else name
    elif passage := re.fullmatch(r"(iterations|matvecs|seconds)_to(?:_(.+))?", name):
        name, quantity = passage[1], passage[2] or "error"
        long_name = f"{_LONG_NAMES.get(name, name)} until {quantity} is below the tolerance"
    else:
        long_name = _LONG_NAMES.get(name, name.removeprefix("traced_").replace("_", " "))
    return {"long_name": long_name} | ({"units": _UNITS[name]} if name in _UNITS else {})


class DescribingLocation(Location):
    """A place for `write_study`, which adds these attributes to each variable's metadata on the way to `location`."""

    def __init__(self, location: Location, variables: Mapping[str, Variable], config_columns: Sequence[str]) -> None:
        self._location = location
        self._attributes = {name: describe(name, config_columns) for name in variables}
        for name, (dimensions, _) in variables.items():
            if "run" in dimensions and name not in ("run", *config_columns):
                self._attributes[name]["coordinates"] = " ".join(config_columns)

    def replace_folder(self, folder: str, files: Iterable[tuple[str, bytes]], marker: str) -> None:
        self._location.replace_folder(folder, self._described(files), marker)

    def _described(self, files: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, bytes]]:
        for key, content in files:
            if key == METADATA:
                root = json.loads(content)
                for name, attributes in self._attributes.items():
                    members_of(root)[name]["attributes"] = attributes
                content = to_json(root).encode()
            elif own := self._attributes.get(key.removesuffix(f"/{METADATA}")):
                content = json.dumps(json.loads(content) | {"attributes": own}).encode()
            yield key, content
