"""What a reader sees of a study: the closing table, the HTML report with its figures, and exported tables."""

from typing import TYPE_CHECKING

import lazy_loader

if TYPE_CHECKING:
    from ._closing import summarize
    from ._export import export
    from ._options import Options
    from ._place import check_report_place
    from ._write import figures, write_report

__all__ = ["Options", "check_report_place", "export", "figures", "summarize", "write_report"]

# Lazily, so that a sweep checks its options without pandas or Matplotlib.
__getattr__, __dir__, _ = lazy_loader.attach(
    __name__,
    submod_attrs={
        "_closing": ["summarize"],
        "_export": ["export"],
        "_options": ["Options"],
        "_place": ["check_report_place"],
        "_write": ["figures", "write_report"],
    },
)
