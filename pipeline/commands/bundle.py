"""`saddlebench bundle OUT FILE.zip`: pack a stored study with the user's configs and source."""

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
