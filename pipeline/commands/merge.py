"""Copy the runs of several studies into one, such as those of a sweep that was split over machines.

The studies A, B and so on are never changed. C may be new, or a study to add to. A run that several of them hold is
kept once. `saddlebench report C` then writes the report.
"""

import argparse

from ..planning.credentials import public_argument
from ..sharing.merge import merge
from ..spec import InputError
from .stored import is_for_storage, is_known_option, reads_study, storage_options_of


@reads_study
def run(flags: argparse.Namespace) -> int:
    words = [word for word in flags.overrides[1:] if not is_for_storage(word)]
    outs = [word.removeprefix("out=") for word in words if word.startswith("out=")]
    sources = [word for word in words if not word.startswith("out=")]
    if options := [word for word in sources if "=" in word and is_known_option(word)]:
        raise InputError(f"saddlebench merge takes no {public_argument(options[0])}.")
    if len(outs) != 1 or not outs[0] or not sources:
        raise InputError("Usage: saddlebench merge A B ... out=C, where A and B are the `out` of sweeps.")
    merge(sources, outs[0], storage_options_of(list(filter(is_for_storage, flags.overrides))))
    return 0
