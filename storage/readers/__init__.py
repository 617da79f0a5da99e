"""Readers of users' data files. docs/data-files.md describes the formats."""

from .errors import DataError, DataNotice
from .kinds import read
from .text import decode_text

__all__ = ["DataError", "DataNotice", "decode_text", "read"]
