"""Interpret the `hydra.*` keys that saddlebench supports, and warn about the others."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from omegaconf import DictConfig, OmegaConf

from ...messages import notice
from ...spec import InputError
from ..credentials import is_secret, public_argument
from ..nested import Config, leaves, map_scalars

FOLDERS = ("hydra.sweep.dir", "hydra.run.dir")
_SUPPORTED = (*FOLDERS, "hydra.searchpath", "hydra.mode", "hydra.sweeper.params", "hydra.job.name", "hydra.job.config")
_CALLBACKS = ("hydra.callbacks", "hydra/callbacks")
_OWN_LAUNCH = "saddlebench plans and launches its runs itself. Choose where with cluster=, and how many at once with"
_HYDRA_DEFAULTS = {"hydra.sweep.dir": "multirun/${now:%Y-%m-%d}/${now:%H-%M-%S}"}
_HYDRA_DEFAULTS["hydra.run.dir"] = _HYDRA_DEFAULTS["hydra.sweep.dir"].replace("multirun", "outputs")
_PER_JOB = re.compile(
    r"\$\{hydra:(job\.num|job\.id|job\.override_dirname|runtime\.output_dir|runtime\.choices\.[\w/@]+)\}"
)


def check_overrides(lines: Sequence[str]) -> None:
    """Refuse overrides that choose another launcher or sweeper, and warn about `hydra.*` keys without effect."""
    for line in lines:
        key, _, value = line.lstrip("+~").partition("=")
        is_launch = key.startswith(("hydra/launcher", "hydra/sweeper", "hydra.launcher", "hydra.sweeper"))
        if is_launch and not key.startswith("hydra.sweeper.params") and value not in ("basic", "saddlebench"):
            raise InputError(f"{public_argument(line)}: {_OWN_LAUNCH} cluster.workers.")
        if key.startswith("hydra.job.env_"):
            notice(f"{key} has no effect. Set the variable in the shell that starts the workers.")
        elif not (is_launch or key.startswith((*_SUPPORTED, *_CALLBACKS))):
            notice(f"{key} has no effect: a run has no folder and no log of its own.")


def check_config(config: DictConfig) -> None:
    """Refuse a config file that chooses another launcher or sweeper."""
    launcher, sweeper = config.hydra.launcher, config.hydra.sweeper
    if "BasicLauncher" not in launcher._target_ or "saddlebench" not in sweeper._target_:
        raise InputError(f"A config chooses another launcher or sweeper, but {_OWN_LAUNCH} cluster.workers.")


def sweeper_params(config: DictConfig) -> list[str]:
    """Return `hydra.sweeper.params` as a list of overrides."""
    params = _unresolved(config, "hydra.sweeper.params") or {}
    if not isinstance(params, dict):
        raise InputError("hydra.sweeper.params must be lines of `key: a,b,c`.")
    return [f"{key}={'null' if value is None else value}" for key, value in leaves(params)]


def output_folder(config: DictConfig, typed: Sequence[str], is_sweep: bool) -> tuple[str, str] | None:
    """Return the key and unresolved value of hydra.sweep.dir or hydra.run.dir, if the user has set either."""
    found = {key: _unresolved(config, key) for key in (FOLDERS if is_sweep else FOLDERS[::-1])}
    found = {key: value for key, value in found.items() if value is not None}
    typed_keys = {line.lstrip("+").partition("=")[0] for line in typed}
    keys = [key for key in found if key in typed_keys] or [key for key in found if found[key] != _HYDRA_DEFAULTS[key]]
    if len(typed_keys & found.keys()) > 1 and len(set(map(str, found.values()))) > 1:
        notice(f"{keys[1]} has no effect, as {keys[0]} names the folder of the results.")
    if not keys:
        return None
    key, value = keys[0], str(found[keys[0]])
    other = next(name for name in FOLDERS if name != key)
    return key, value.replace(f"${{{other}}}", str(found.get(other))).replace("${hydra.", "${hydra:")


def _unresolved(config: DictConfig, key: str) -> Any:
    section, _, name = key.rpartition(".")
    values: Any = OmegaConf.to_container(OmegaConf.select(config, section))
    return values.get(name)


def mentions_job(value: Any) -> bool:
    return bool(_PER_JOB.search(repr(value)))


def with_job(value: Any, number: int, chosen: Mapping[str, str | None], overrides: Sequence[str]) -> Config:
    """Fill in the ${hydra:...} values that differ between jobs, which Hydra gets by composing each job separately."""
    named = [line for line in overrides if not is_secret(line.partition("=")[0])]
    known = {"job.num": number, "job.id": number, "job.override_dirname": ",".join(sorted(map(public_argument, named)))}
    known |= {f"runtime.choices.{group}": option for group, option in chosen.items()}

    def filled(_key: str, item: Any) -> Any:
        if not isinstance(item, str):
            return item
        if "${hydra:runtime.output_dir}" in item:
            raise InputError("${hydra:runtime.output_dir} has no value, as a run has no folder of its own.")
        if (whole := _PER_JOB.fullmatch(item)) and whole[1] in known:
            return known[whole[1]]
        return _PER_JOB.sub(lambda match: str(known.get(match[1], match[0])), item)

    return map_scalars(filled, value)
