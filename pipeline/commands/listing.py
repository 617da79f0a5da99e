"""`saddlebench list`: every choice, with a line on what it is."""

import argparse

from ..messages import suggestion
from ..planning.catalog import COMPONENTS, PRIMARY, Catalog
from ..planning.checks.components import Components
from ..planning.hydra.session import config_loader
from ..planning.studies import load_study
from ..spec import InputError

_PLURALS = {"solver": "solvers", "policy": "policies", "problem": "problems", "study": "studies"}


def show_list(flags: argparse.Namespace) -> None:
    singular = {plural: group for group, plural in _PLURALS.items()}
    groups = [singular.get(word, word) for word in flags.overrides[1:]] or list(_PLURALS)
    for group in groups:
        if group not in _PLURALS:
            raise InputError(f"list: there is no group '{group}'.{suggestion(group, _PLURALS, listing='Choose from')}")
    with config_loader(flags.config_dirs) as loader:
        catalog = Catalog(loader, flags.config_name or PRIMARY, flags.hydra_overrides)
        components = Components(catalog)
        for number, group in enumerate(groups):
            print("\n" * (number > 0) + f"{_PLURALS[group].capitalize()} ({group}=NAME)")
            options = catalog.options(group)
            for option in options:
                description = _description(catalog, components, group, option)
                print(f"  {option:{max(map(len, options))}}  {description}".rstrip())


def _description(catalog: Catalog, components: Components, group: str, option: str) -> str:
    """One broken file of the user's does not hide the other choices."""
    try:
        if group in COMPONENTS:
            choices = [("", group, option)]
            section = components.complete(catalog.compose(choices), choices).get(group)
            if not isinstance(section, dict):
                raise InputError(f"it leaves no {group} in the config.")
            text = components.located(group, str(section["_target_"]), option).cls.__doc__
        else:
            text = load_study(catalog, option).description
    except InputError as error:
        text = f"Cannot be used: {error}"
    return " ".join((text or "").strip().split("\n\n")[0].split())
