"""Find what sets rivals apart although nobody swept it: their reductions of the problem, their kernels and machines."""

import numpy as np
import pandas as pd

from ._labels import group_ids, listed, method_names, varies_within
from ._runs import Runs, is_outside
from ._versions import texts


def unequal_reductions(runs: Runs, names: pd.Series, compared: np.ndarray) -> str:
    """Say which contenders worked on a reduced problem where a rival did not, or else return "".

    `names` holds each run's contender, and the mask `compared` selects the runs. Runs that differ in the key `rescale`
    are not rivals here, nor are runs of one solver and policy, since their names already show what was swept.
    """
    study, frame = runs.study, runs.frame
    applied = pd.Series(texts(study, "reductions"))
    known = compared & (applied != "").to_numpy() & ~is_outside(study)
    swept = ["rescale"] if "rescale" in frame else []
    table = pd.DataFrame({"method": method_names(frame), "name": names.astype(object)})
    table["contest"] = group_ids(frame.assign(contest=runs.contests), ["contest", *swept])
    table, clauses = table[known], []
    used = applied[known].str.get_dummies(",").drop(columns="none", errors="ignore")
    for reduction in used:
        table["used"] = used[reduction]
        table["share"] = table.groupby(["contest", "method"])["used"].transform("mean")
        unequal = table[varies_within(table, "share", ["contest"])]
        if len(unequal):
            users, others = (_listed(unequal["name"][unequal["used"] == flag]) for flag in (1, 0))
            clauses.append(f"{users} ran with {reduction}, and {others} without")
    if not clauses:
        return ""
    advice = " rescale=true or rescale=false scales all alike." * any("with scaling," in clause for clause in clauses)
    return f"The contenders differ in more than was swept: {'; '.join(clauses)}.{advice}"


def unequal_timing(runs: Runs, names: pd.Series, compared: np.ndarray) -> str:
    """Say that rivals were timed in different kernels or on different machines, or else return ""."""
    table = pd.DataFrame({name: texts(runs.study, name) for name in ("path", "cpu", "host")})
    table["path"] = table["path"].where(~is_outside(runs.study), "")
    table = table.assign(contest=runs.contests, name=names.astype(object))[compared]

    def unequal(column: str) -> pd.DataFrame:
        known = table[table[column] != ""]
        return known[varies_within(known, column, ["contest"])]

    causes = []
    if len(mixed := unequal("path")):
        slow = mixed["name"][mixed["path"] == "numpy"]
        causes.append(
            f"{_listed(slow)} ran in NumPy where a rival ran in a compiled kernel (kernel=false puts all in NumPy)"
            if len(slow)
            else f"rivals ran in different compiled kernels ({_listed(mixed['path'])})"
        )
    for column in ("cpu", "host"):
        if len(mixed := unequal(column)):
            causes.append(f"rivals ran on different machines ({_listed(mixed[column])})")
            break
    return f"Seconds do not compare like with like: {', and '.join(causes)}." if causes else ""


def differences(runs: Runs, names: pd.Series, compared: np.ndarray, measure: object) -> str:
    """Return all that a comparison by this measure should say of unequal conditions."""
    timing = unequal_timing(runs, names, compared) if measure in ("seconds", "wall_seconds") else ""
    return f"{unequal_reductions(runs, names, compared)} {timing}".strip()


def _listed(names: pd.Series) -> str:
    return listed(map(str, names.unique()))
