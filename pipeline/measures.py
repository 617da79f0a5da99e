"""Find which definition of `error` a stored run used, and warn when a study mixes several.

`Problem.revision` rises when that definition changes, and is part of the version of every problem.
"""

import re
from collections.abc import Iterable

from .messages import counted


def error_revision(problem_version: str) -> int:
    """Return the `Problem.revision` within a problem's version: 2 for r2, r5+2 and r5+2.7-9f3c02ab.

    It was 1 in the release that recorded no versions.
    """
    found = re.match(r"r(?:\d+\+)*(\d+)", problem_version)
    return int(found[1]) if found else 1


def measure_notice(problem_versions: Iterable[str]) -> str:
    """Return a notice if the runs with these versions were not all judged by the same `error`, or else ""."""
    revisions = [error_revision(version) for version in problem_versions]
    older = len(revisions) - revisions.count(max(revisions, default=0))
    if not older:
        return ""
    return (
        f"The error was defined differently for {counted(older, 'run')} that an earlier saddlebench stored, so their "
        "statuses and costs cannot be compared with those of the newer runs. To bring them up to date, run their "
        "command again, or redo the whole study with saddlebench repeat OUT."
    )
