"""Check, before a sweep writes to `out`, that it will not destroy anything there."""

from collections.abc import Sequence

from ....storage.errors import ForeignFilesError
from ....storage.formats.study_store import FOLDER
from ....storage.locations import Location
from ....storage.studies.catalogue import Catalogue, with_catalogue
from ....storage.studies.ownership import check_place
from ...spec import RunSpec


def checked_out(location: Location, specs: Sequence[RunSpec]) -> Catalogue:
    """Return the catalogue of `out`. Raise ForeignFilesError if the sweep would overwrite a file or lose a result."""
    catalogue = with_catalogue(location, Catalogue.check_replaceable)
    check_place(location)
    if catalogue.study is None:
        is_copy = not (catalogue.stamps or catalogue.sweeps) and any("/c" in key for key in location.stamps(FOLDER))
    else:
        # Users delete run stores to drop or redo runs. If none is left, accept that only for runs that are redone now.
        redone = {spec.run for spec in specs} if catalogue.sweeps else set()
        is_copy = catalogue.study_has_no_stores and bool(catalogue.orphans - redone)
    if is_copy:
        raise ForeignFilesError(
            f"{location.name(FOLDER)} holds runs whose stores are not in {location.name('runs')}, so a sweep could not "
            "rebuild it. Copy its runs/ folder here too, move it away, or choose another `out`: "
            "open_study(A, B) opens two studies as one."
        )
    for folder, is_used in (("runs", catalogue.stamps), ("sweeps", catalogue.sweeps)):
        if not is_used and folder in location.stamps(folder):
            raise ForeignFilesError(
                f"{location.name(folder)} is a file, where a sweep needs a folder. Move it, or choose another `out`."
            )
    return catalogue
