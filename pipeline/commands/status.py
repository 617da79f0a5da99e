"""Count the runs of a stored study by their status, and show those that failed or are damaged."""

import argparse
from collections import Counter, defaultdict
from typing import Any

from ... import storage
from ...storage.locations import locate
from ..measures import measure_notice
from ..messages import counted, label, printable
from ..planning.credentials import public_argument
from ..spec import InputError
from .stored import StudyArguments, reads_study

_MESSAGES_SHOWN = 20
_RUNS_SHOWN = 3


@reads_study
def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags)
    if given.unused:
        raise InputError(f"saddlebench status takes no {public_argument(given.unused[0])}.")
    study = storage.open_study(given.out, storage_options=given.storage_options)
    count = study.sizes.get("run", 0)
    print(f"{locate(given.out, given.storage_options)}: {counted(count, 'run')}")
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
    return 0


def _show_failures(failed: Any) -> None:
    """Print each distinct message once, the most frequent first, with a few of the runs that gave it."""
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
