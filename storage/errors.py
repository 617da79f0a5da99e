"""What can go wrong with a store."""

FORMAT_VERSION = 1


class StoreError(Exception):
    """A study cannot be read or written. The message names the place and the cause."""


class DamagedStoreError(StoreError):
    """A store exists, but is not what was written."""


class ForeignFilesError(StoreError):
    """Going on would delete or replace something that cannot be rebuilt."""


def refuse_newer(version: int, where: str) -> None:
    if version > FORMAT_VERSION:
        raise StoreError(
            f"{where} has format version {version}, and this saddlebench reads up to version {FORMAT_VERSION}. "
            "Upgrade saddlebench, or choose another `out`."
        )
