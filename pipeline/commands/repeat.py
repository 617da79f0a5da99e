"""`saddlebench repeat OUT`: do the runs of a stored study again, and compare the results."""

import argparse

from ..sharing.repeat import repeat
from .stored import StudyArguments


def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags, out_is_option=True)
    return repeat(given.out, given.storage_options, given.all_options, flags)
