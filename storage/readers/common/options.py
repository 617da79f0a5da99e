"""The `read.*` keys of a config, which settle what a file leaves open."""

from dataclasses import dataclass

from .errors import DataError

WHITESPACE = " "
_MARKS = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "space": WHITESPACE,
    "pipe": "|",
    "point": ".",
    "dot": ".",
}


@dataclass
class Options:
    """Validated options. None lets the reader choose. Marks have names, because `,` is special on a command line."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None
    label_column: str | int | None = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            try:
                self.encoding = str(self.encoding)
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise DataError(
                    f"read.encoding={self.encoding} is no known encoding; try utf-8, utf-16 or cp1252"
                ) from None
        if self.delimiter is not None:
            mark = _MARKS.get(str(self.delimiter).lower(), str(self.delimiter))
            if len(mark) != 1 or mark.isalnum() or mark in '."+-\r\n':
                raise DataError(
                    f"read.delimiter={self.delimiter} must be comma, semicolon, tab, space, pipe "
                    "or one character that is no part of a number"
                )
            self.delimiter = mark
        if self.decimal is not None:
            mark = _MARKS.get(str(self.decimal).lower(), str(self.decimal))
            if mark not in (".", ","):
                raise DataError(f"read.decimal={self.decimal} must be point or comma")
            self.decimal = mark
        if not isinstance(self.header, bool | None):
            raise DataError(f"read.header={self.header} must be true or false")
        if isinstance(self.label_column, bool) or not isinstance(self.label_column, str | int | None):
            raise DataError(f"read.label_column={self.label_column} must be a column's name or number")
