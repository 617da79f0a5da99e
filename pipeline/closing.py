"""End a command that executed runs: print the table and write the report, or say how to resume."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ..storage import StoreError
from ..storage.locations import Location, locate
from .messages import notice
from .spec import Execution, InputError, Tally, as_input_error

if TYPE_CHECKING:
    import xarray as xr


def location_of(settings: Execution) -> Location:
    with as_input_error(StoreError, "out: "):
        return locate(settings.out, settings.storage_options)


def require_place_for_report(settings: Execution) -> None:
    from .report import check_report_place

    with as_input_error(StoreError, "out: "):
        check_report_place(location_of(settings))


def require_lasting(settings: Execution) -> None:
    if "memory://" in settings.out:
        raise InputError("out: memory:// is gone when the command ends, and every run with it. Give a folder.")


def conclude(
    tally: Tally, settings: Execution, runs: list[str], report: bool, options: Mapping[str, Any]
) -> "xr.Dataset | None":
    """Print the results of `runs` and return the study. Return None after a dry run or an interrupted sweep."""
    location = location_of(settings)
    if settings.dry_run:
        return None
    if tally.stopped_by not in (None, "fail_fast") or not runs:
        print(f"Finished runs are stored in {location}. Run the same command again to do the rest.", file=sys.stderr)
        return None
    from .report import summarize

    study = stored_study(settings)
    try:
        summarize(study, runs, options)
        print(f"Study:  {location.name('study.zarr')}", flush=True)
        for number, path in enumerate(_write_report(settings, options) if report else ()):
            print(f"{'Report:' if number == 0 else '':7} {path}")
    except InputError as error:
        # An InputError would tell the caller that nothing ran.
        raise StoreError(f"The runs are stored in {location}, but could not be reported. {error}") from error
    return study


def _write_report(settings: Execution, options: Mapping[str, Any]) -> list[str]:
    from .report import write_report

    try:
        return write_report(settings.out, settings.storage_options, options)
    except InputError as error:
        if not options:
            raise
        # An option may name a method or problem that is not in the study, which could not be checked earlier.
        notice(f"the report is written without its options. {error}")
        return write_report(settings.out, settings.storage_options)


def stored_study(settings: Execution) -> "xr.Dataset":
    from ..storage import open_study

    return open_study(settings.out, storage_options=settings.storage_options)
