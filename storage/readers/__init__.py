"""Readers of users' data files. docs/data-files.md describes the formats."""

from .common.errors import DataError, DataNotice
from .common.text import decode_text
from .reading import read

__all__ = ["DataError", "DataNotice", "decode_text", "read"]
