"""Readers of users' data files. docs/data-files.md describes the formats."""

from .common.errors import DataError, DataNotice
from .reading import decode_text, read

__all__ = ["DataError", "DataNotice", "decode_text", "read"]
