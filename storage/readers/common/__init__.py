"""What all readers share: files in memory, decoding of text and numbers, options, messages and memory limits."""

# ruff: noqa: F401
from .errors import UNDECODED, DataError, counted, fault, format_shape, library_errors, listed, notice, quoted, reading
from .files import File, Format, open_zip
from .memory import format_bytes, require_memory
from .numbers import is_missing, is_number, is_text, number_complaint, parse_number, strict_number, try_loadtxt
from .options import WHITESPACE, Options
from .text import Line, data_lines, decode, fold_case, sample_lines
