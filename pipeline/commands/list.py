"""`saddlebench list [GROUP]`: print every solver, policy, problem and study with a one-line description."""

import argparse

from ..messages import suggestion
from ..planning.catalog import COMPONENTS, Catalog, open_catalog
from ..planning.checks.components import Components
from ..planning.studies import load_study
from ..spec import InputError

_PLURALS = {"solver": "solvers", "policy": "policies", "problem": "problems", "study": "studies"}


def run(flags: argparse.Namespace) -> int:
    singular = {plural: group for group, plural in _PLURALS.items()}
    groups = [singular.get(word, word) for word in flags.overrides[1:]] or list(_PLURALS)
    for group in groups:
        if group not in _PLURALS:
            raise InputError(f"list: there is no group '{group}'.{suggestion(group, _PLURALS, listing='Choose from')}")
    with open_catalog(flags) as catalog:
        components = Components(catalog)
        for number, group in enumerate(groups):
            print("\n" * (number > 0) + f"{_PLURALS[group].capitalize()} ({group}=NAME)")
            options = catalog.options(group)
            for option in options:
                description = _description(catalog, components, group, option)
                print(f"  {option:{max(map(len, options))}}  {description}".rstrip())
    return 0


def _description(catalog: Catalog, components: Components, group: str, option: str) -> str:
    """Return the summary of a choice, or why it cannot be used. One broken file must not hide the other choices."""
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
