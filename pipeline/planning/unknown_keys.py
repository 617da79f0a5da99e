"""Write the error message for an override whose key is in none of the chosen configs."""

from ..messages import HOW_TO_READ, suggestion
from .catalog import COMPONENTS, Catalog, Config
from .editing import keys_of, require_index
from .report_keys import is_option
from .studies import Study


def unknown_key(key: str, configs: list[Config], catalog: Catalog, study: Study) -> str:
    require_index(configs[0], key)
    if is_option(key) and key != "tol":
        return f"{key} is an option of `saddlebench report`. In a sweep, write report.{key}."
    known = {name for config in configs for name in keys_of(config) if not name.endswith("._target_")}
    known |= set(catalog.groups())
    section, _, rest = key.partition(".")
    inside = {name for name in known if name.startswith(f"{section}.")} - {f"{section}.name"}
    if section == "inputs" and not inside:
        return f"{key}: {study.source or 'a sweep without a study'} has no inputs. Use problem.path=FILE."
    leaf = key.rpartition(".")[2]
    elsewhere = sorted(name for name in known if name.rpartition(".")[2] == leaf)
    hint = f" Did you mean {' or '.join(elsewhere)}?" if elsewhere else ""
    if not rest or section not in known:
        return f"{key} is not a config key.{hint or suggestion(key, known) or ' See saddlebench --help.'}"
    owner = section
    if section in (*COMPONENTS, "cluster"):
        names = dict.fromkeys(str(config.get(section, {}).get("name")) for config in configs)
        owner = f"{section}={','.join(names)}"
    if section == "cluster":
        options = catalog.options(section)
        holders = [option for option in options if rest.partition(".")[0] in catalog.load(section, option)]
        hint = f" It is a key of cluster={' and cluster='.join(holders)}." if holders and "." not in rest else ""
    if key == "problem.path":
        targets = (str(config.get(section, {}).get("_target_")) for config in configs)
        hint = hint if all(target.startswith("saddlebench.") for target in targets) else HOW_TO_READ
    near = suggestion(rest, (name.removeprefix(f"{section}.") for name in inside), listing="Its keys are")
    return f"{key}: {owner} has no key '{rest}'.{hint or near.replace('you mean ', f'you mean {section}.')}"
