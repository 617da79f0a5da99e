"""Compare the runs of a sweep with those in `out`, to find which are still to do."""

import time
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

from ....storage.formats.checkpoint import checkpoint_stamps
from ....storage.formats.reference import stored_references
from ....storage.locations import Location
from ....storage.studies.catalogue import newest
from ...spec import RunSpec
from ..protocol import Job
from .longer_runs import ShorterRuns
from .out import checked_out

_ROWS_SHOWN = 60


class PendingRuns:
    def __init__(self, specs: Sequence[RunSpec], location: Location, rerun: bool) -> None:
        catalogue = checked_out(location, specs)
        entries = catalogue.entries
        checkpoints = checkpoint_stamps(location)
        shown = {entry.run: entry.lineage for entry in newest(entries.values())}
        shown_lineages, shorter = set(shown.values()), ShorterRuns(catalogue, specs)
        self.specs = specs
        self.damaged = [location.name(key) for key in catalogue.damaged]
        # A run supersedes another by its later time, so this must exceed all stored times even if the clock is wrong.
        self.requested = max([time.time(), *(entry.requested + 1e-3 for entry in entries.values())])
        self.jobs: list[Job] = []
        self.renewals: list[tuple[str, dict[str, Any]]] = []
        """Stored runs to write again with these attributes: those of this sweep that the study hides or that must
        hide a shorter run, and those that serve under a larger limit."""
        self._reused = 0
        self.obsolete_checkpoints = [run for run in checkpoints if run in entries and entries[run].status != "failed"]

        # A resumed sweep gives its runs the places that they would have had; a new one goes at the end.
        places = (entries[spec.run].order - position for position, spec in enumerate(specs) if spec.run in entries)
        first = next(places, max((entry.order + 1 for entry in entries.values()), default=0))
        for position, spec in enumerate(specs):
            has_result = spec.run in entries and entries[spec.run].status != "failed"
            lineages = shorter.superseded_by(spec)
            supersedes = " ".join(lineages)
            if has_result and (spec.run not in shown or not shown_lineages.isdisjoint(lineages)):
                self.renewals.append((spec.run, {"supersedes": supersedes}))
            if not (rerun or has_result) and (same := shorter.reusable_for(spec)):
                names = {"run": spec.run, "lineage": spec.lineage, "supersedes": supersedes}
                self.renewals.append((same.run, names | {"config": spec.config, "order": first + position}))
                self._reused += 1
            elif rerun or not has_result:
                stamp = checkpoints.get(spec.run)
                replaces, resumes = spec.run in catalogue.stamps, stamp is not None and not rerun
                self.jobs.append(Job(spec, first + position, replaces, resumes, supersedes, checkpoint_stamp=stamp))
        self.given_references = {job.spec.reference: file for job in self.jobs if (file := job.spec.reference_file)}
        """The user's files to copy into the study, by the name of the reference."""
        if computed := [job for job in self.jobs if job.spec.reference and not job.spec.reference_file]:
            known = stored_references(location)
            for job in computed:
                job.prepares = job.spec.reference not in known
                known.add(str(job.spec.reference))

    @property
    def already_stored(self) -> int:
        return len(self.specs) - len(self.jobs)

    def headline(self) -> str:
        total = f"{len(self.specs)} run{'s' * (len(self.specs) != 1)}"
        resumed = sum(job.resumes for job in self.jobs)
        checkpoints = f" ({resumed} from a checkpoint)" if resumed else ""
        reused = f" ({self._reused} under another limit)" if self._reused else ""
        return f"{total}: {self.already_stored} already stored{reused}, {len(self.jobs)} to run{checkpoints}."

    def table(self) -> str:
        """Return the table of a dry run, with a row for each problem, size, solver and policy."""
        pending = {job.spec.run for job in self.jobs}
        counts: dict[tuple[str, ...], Counter[bool]] = defaultdict(Counter)
        memory: dict[tuple[str, ...], int] = defaultdict(int)
        for spec in self.specs:
            config, problem = spec.config, spec.config["problem"]
            size = str(problem.get("path") or problem.get("n", ""))
            key: tuple[str, ...] = problem["name"], size, config["solver"]["name"], config["policy"]["name"]
            counts[key][spec.run in pending] += 1
            memory[key] = max(memory[key], spec.memory_bytes)
        rows: list[tuple[str, ...]] = [("problem", "n or file", "solver", "policy", "stored", "to run", "memory")]
        for key, count in list(counts.items())[:_ROWS_SHOWN]:
            rows.append((*key, str(count[False]), str(count[True]), f"{max(1, round(memory[key] / 1e6))} MB"))
        widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(f"{cell!s:{side}{width}}" for cell, side, width in zip(row, "<<<<>>>", widths, strict=True))
            for row in rows
        ]
        if len(counts) > _ROWS_SHOWN:
            lines.append(f"and {len(counts) - _ROWS_SHOWN} more rows")
        return "\n".join(lines)
