"""Names for parameters, their values, and the contenders that they define."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from ..spec import NO_POLICY

GROUPS = ("solver", "policy", "problem", "stop", "trace", "read", "metric")


def config_key(column: str) -> str:
    """Return the key as a user types it: `problem.mu` for the column `problem_mu`."""
    group, _, rest = column.partition("_")
    return f"{group}.{rest}" if rest and group in GROUPS else column


def short_key(column: str, beside: Sequence[str] = ()) -> str:
    """Return the key without its group, such as `mu`, unless a column in `beside` has the same short key."""
    short = config_key(column).partition(".")[2]
    clash = any(other != column and config_key(other).partition(".")[2] == short for other in beside)
    return config_key(column) if clash or not short else short


def listed(names: Iterable[str], most: int = 3) -> str:
    """Join names as in a sentence. Those after the first `most` are only counted."""
    *first, last = names
    if len(first) >= most:
        first, last = first[:most], f"{len(first) + 1 - most} more"
    return f"{', '.join(first)} and {last}" if first else last


def file_name(path: str) -> str:
    """Return the last part of a path. The study may come from another system, so both kinds of slash count."""
    return re.split(r"[/\\]", path)[-1]


def value_texts(values: pd.Series, digits: int = 4) -> np.ndarray:
    """Format the values with as few digits as keep different values apart. A missing value becomes ""."""
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = [str(value) for value in distinct]
    if values.dtype.kind == "f":
        for shown in range(digits, 18):
            texts = [_number_text(value, shown) for value in distinct]
            if len(set(texts)) == len(texts):
                break
    return np.array(texts, dtype=object)[codes]


def _number_text(value: float, digits: int) -> str:
    if np.isnan(value):
        return ""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else f"{value:.{digits}g}"


def varies_within(frame: pd.DataFrame, column: str, within: Sequence[str]) -> np.ndarray:
    """Mark each run for which `column` takes several values among the runs that agree with it on `within`."""
    codes = pd.Series(pd.factorize(frame[column], use_na_sentinel=False)[0])
    if not codes.any():
        return np.zeros(len(frame), dtype=bool)
    grouped = codes.groupby(group_ids(frame, within))
    return (grouped.transform("min") != grouped.transform("max")).to_numpy()


def group_ids(frame: pd.DataFrame, columns: Sequence[str]) -> np.ndarray:
    """Number the distinct combinations of `columns` in sorted order. An absent value is a value like any other."""
    ids = np.zeros(len(frame), dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(frame[column], sort=True, use_na_sentinel=False)
        if len(distinct) > 1:
            ids = np.unique(ids * len(distinct) + codes, return_inverse=True)[1]
    return ids


def suffixes(frame: pd.DataFrame, shown: dict[str, np.ndarray]) -> np.ndarray:
    """Return, for each run, the text ` key=value` of every column whose mask in `shown` selects the run."""
    text = np.full(len(frame), "", dtype=object)
    columns = [column for column, mask in shown.items() if mask.any()]
    for column in columns:
        values = value_texts(frame[column])
        text = text + np.where(shown[column] & (values != ""), f" {short_key(column, columns)}=" + values, "")
    return text


def method_names(frame: pd.DataFrame) -> np.ndarray:
    """Name each run solver/policy. Omit the solver if it is the only one, and the policy if the solver takes none."""
    solver, policy = frame["solver"].to_numpy(object), frame["policy"].to_numpy(object)
    own_rule = np.isin(policy, NO_POLICY)
    several = len(set(solver)) > 1
    return np.where(own_rule, solver, solver + "/" + policy if several else policy)


def in_order(labels: np.ndarray) -> pd.Categorical:
    """Return labels that sort by their first appearance, which is the order of the sweep."""
    return pd.Categorical(labels, categories=pd.unique(labels), ordered=True)
