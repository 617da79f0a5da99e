"""Do the runs of a stored study again, and exit with 1 if any comes out differently.

This runs the Python files that the study holds, so repeat only a study that you trust.

Keys
  out=FOLDER         where the new runs go (OUT/repeated)
  data=FOLDER        where to look for the data files
  cluster, run.*, report, dry_run, rerun, fail_fast and max_runs are as in a sweep.
"""

import argparse

from ..sharing.repeat import repeat
from .stored import StudyArguments


def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags, out_is_option=True)
    return repeat(given.out, given.storage_options, given.all_options, flags)
