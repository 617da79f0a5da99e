"""The errors of reading and writing a study, and the version of its format."""

FORMAT_VERSION = 1


class StoreError(Exception):
    """A study cannot be read or written. The message names the place and the cause."""


class DamagedStoreError(StoreError):
    """A store is incomplete, or its content differs from what was written."""


class ForeignFilesError(StoreError):
    """A sweep would delete or replace files that it cannot rebuild."""


def check_format_version(version: int, where: str) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{where} has format version {version}, and this saddlebench reads up to version {FORMAT_VERSION}. "
            "Upgrade saddlebench, or choose another `out`."
        )
