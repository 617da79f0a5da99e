"""What a reader sees of a study: the closing table, the HTML report with its figures, and exported tables."""

from ._closing import summarize
from ._export import export
from ._write import write_report

__all__ = ["export", "summarize", "write_report"]
