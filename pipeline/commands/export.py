"""Write a table of a stored study as .tex or .md. A .csv file gets every run, or the table that `layout` names."""

import argparse

from ..report import export
from .stored import StudyArguments, reads_study


@reads_study
def run(flags: argparse.Namespace) -> int:
    given = StudyArguments(flags)
    export(given.out, given.operands[1], given.storage_options, given.report_options())
    print(f"Wrote {given.operands[1]}")
    return 0
