"""Pack a stored study with your configs and source, so that somebody else can read it and repeat it.

Keys
  data=true          add the data files themselves, and not only their digests
  report=false       leave out the report and its figures
"""

import argparse

from ..sharing.bundle import bundle
from .stored import StudyArguments, reads_study


@reads_study
def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags)
    with_data, with_report = given.switch("data", False), given.switch("report", True)
    options, file = given.report_options(), given.operands[1]
    bundle(given.out, file, given.storage_options, flags.config_dirs, with_data, options if with_report else None)
    return 0
