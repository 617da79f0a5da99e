"""How a command that ran something ends: the table, the report, or a word on how to go on."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..storage import StoreError
from ..storage.locations import Location, locate
from .messages import notice
from .spec import Execution, InputError, Tally

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True)
class Outcome:
    tally: Tally
    open_study: Callable[[], "xr.Dataset"]


def location_of(settings: Execution) -> Location:
    try:
        return locate(settings.out, settings.storage_options)
    except StoreError as error:
        raise InputError(f"out: {error}") from None


def require_place_for_report(settings: Execution) -> None:
    from .report import check_report_place

    try:
        check_report_place(location_of(settings))
    except StoreError as error:
        raise InputError(f"out: {error}") from None


def require_lasting(settings: Execution) -> None:
    if "memory://" in settings.out:
        raise InputError("out: memory:// is gone when the command ends, and every run with it. Give a folder.")


def conclude(tally: Tally, settings: Execution, runs: list[str], report: bool, options: Mapping[str, Any]) -> Outcome:
    """Show what these runs found, or say how to go on."""
    location = location_of(settings)
    if settings.dry_run:
        return Outcome(tally, lambda: _stored_or_empty(settings))
    if tally.stopped_by not in (None, "fail_fast") or not runs:
        print(f"Finished runs are stored in {location}. Run the same command again to do the rest.", file=sys.stderr)
        return Outcome(tally, lambda: _stored_or_empty(settings))
    from .report import summarize

    study = stored_study(settings)
    try:
        summarize(study, runs, options)
        print(f"Study:  {location.name('study.zarr')}", flush=True)
        for number, path in enumerate(_write_report(settings, options) if report else ()):
            print(f"{'Report:' if number == 0 else '':7} {path}")
    except InputError as error:
        # Bad input promises that nothing ran, which is no longer so.
        raise StoreError(f"The runs are stored in {location}, but could not be reported. {error}") from error
    return Outcome(tally, lambda: study)


def _write_report(settings: Execution, options: Mapping[str, Any]) -> list[str]:
    from .report import write_report

    try:
        return write_report(settings.out, settings.storage_options, options)
    except InputError as error:
        if not options:
            raise
        # Whether a method or problem of that name is in the study shows only now.
        notice(f"the report is written without its options. {error}")
        return write_report(settings.out, settings.storage_options)


def stored_study(settings: Execution) -> "xr.Dataset":
    from ..storage import open_study

    return open_study(settings.out, storage_options=settings.storage_options)


def _stored_or_empty(settings: Execution) -> "xr.Dataset":
    import xarray as xr

    try:
        return stored_study(settings)
    except StoreError:
        return xr.Dataset(coords={"run": []})
