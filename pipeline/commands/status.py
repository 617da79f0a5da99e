"""`saddlebench status`: what a study holds, and what failed."""

import re
from collections import Counter, defaultdict
from typing import Any

from ...storage.locations import locate
from ..measures import measure_notice
from ..messages import counted

_MESSAGES_SHOWN = 20
_RUNS_SHOWN = 3


def show_status(out: str, options: dict[str, Any]) -> None:
    from ...storage import open_study

    study = open_study(out, storage_options=options)
    count = study.sizes.get("run", 0)
    print(f"{locate(out, options)}: {counted(count, 'run')}")
    statuses = study["status"].values.tolist() if count else []
    for status, number in Counter(statuses).most_common():
        print(f"  {status:11}{number:>9,}")
    if count and (mixed := measure_notice(study["problem_version"].values.tolist())):
        print(f"\n{mixed}")
    if "failed" in statuses:
        print("\nFailed runs. Running the sweep again retries them; open_run(OUT, RUN).traceback has the details.")
        _show_failures(study.isel(run=study["status"].values == "failed"))
    if study.attrs.get("damaged"):
        print("\nDamaged run stores. Running the sweep again redoes them.")
        for store in study.attrs["damaged"]:
            print(f"  {printable(store)}")


def _show_failures(failed: Any) -> None:
    """A thousand runs that fail alike get one message."""
    by_message: dict[str, list[int]] = defaultdict(list)
    for index, message in enumerate(failed["message"].values.tolist()):
        by_message[message].append(index)
    ranked = sorted(by_message.items(), key=lambda item: -len(item[1]))
    for message, indices in ranked[:_MESSAGES_SHOWN]:
        print(f"  {printable(message)}")
        for index in indices[:_RUNS_SHOWN]:
            print(f"    {printable(label(failed.isel(run=index)))}")
        if len(indices) > _RUNS_SHOWN:
            print(f"    and {len(indices) - _RUNS_SHOWN:,} more")
    if len(ranked) > _MESSAGES_SHOWN:
        print(f"  and {len(ranked) - _MESSAGES_SHOWN:,} other messages; `saddlebench export OUT runs.csv` has them all")


def label(run: Any) -> str:
    words = [str(run["run"].item())]
    for key in ("solver", "policy", "problem", "problem.n", "problem.path", "seed"):
        column = key.replace(".", "_")
        value = run[column].item() if column in run else ""
        if value != "" and value == value:
            words.append(f"{key}={value:.15g}" if isinstance(value, float) else f"{key}={value}")
    return " ".join(words)


def printable(text: str) -> str:
    """Someone else's study must not send escape codes to the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text).strip()
