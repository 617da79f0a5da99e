"""Names for parameters, their values, and the contenders that they define."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ..spec import NO_POLICY

GROUPS = ("solver", "policy", "problem", "stop", "trace", "read")


def config_key(column: str) -> str:
    """The key as a user types it: `problem_mu` is `problem.mu`."""
    group, _, rest = column.partition("_")
    return f"{group}.{rest}" if rest and group in GROUPS else column


def short_key(column: str, beside: Sequence[str] = ()) -> str:
    """The key without its group, unless another column `beside` it would then read the same."""
    short = config_key(column).partition(".")[2]
    clash = any(other != column and config_key(other).partition(".")[2] == short for other in beside)
    return config_key(column) if clash or not short else short


def file_name(path: str) -> str:
    """The study may come from another system, so either kind of slash ends a folder."""
    return re.split(r"[/\\]", path)[-1]


def value_texts(values: pd.Series, digits: int = 4) -> np.ndarray:
    """Each value with as few digits as keep different values apart; an absent one is empty."""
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
    """For each run, whether `column` takes several values among the runs that agree with it on `within`."""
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
    """` key=value` for each column, on the runs that its mask selects."""
    text = np.full(len(frame), "", dtype=object)
    columns = [column for column, mask in shown.items() if mask.any()]
    for column in columns:
        values = value_texts(frame[column])
        text = text + np.where(shown[column] & (values != ""), f" {short_key(column, columns)}=" + values, "")
    return text


def method_names(frame: pd.DataFrame) -> np.ndarray:
    """The policy alone where one solver takes all the policies, the solver alone where it has its own rule."""
    solver, policy = frame["solver"].to_numpy(object), frame["policy"].to_numpy(object)
    own_rule = np.isin(policy, NO_POLICY)
    several = len(set(solver)) > 1
    return np.where(own_rule, solver, solver + "/" + policy if several else policy)


def in_order(labels: np.ndarray) -> pd.Categorical:
    """Labels that sort as they first appear, which is the order of the sweep."""
    return pd.Categorical(labels, categories=pd.unique(labels), ordered=True)
