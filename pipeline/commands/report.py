"""Write OUT/report.html and OUT/figures/ from the stored runs, also while a sweep is running."""

import argparse

from ..report import write_report
from .stored import StudyArguments, reads_study


@reads_study
def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags)
    print("\n".join(write_report(given.out, given.storage_options, given.report_options())))
    return 0
