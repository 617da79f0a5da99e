"""One colour, line style and marker for each method, the same in the page and in the figures."""

from collections.abc import Sequence
from typing import NamedTuple

# Okabe and Ito's palette without its yellow, then two of Tol's muted colours.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255", "#999933")
_DASHES = ((), (4, 1.5), (1, 1.3), (5, 1.3, 1, 1.3), (8, 2), (4, 1.2, 1, 1.2, 1, 1.2), (2, 2), (6, 1.3, 2.5, 1.3))
_MARKERS = ("o", "s", "^", "D", "v", "<", ">")


class Style(NamedTuple):
    colour: str
    dashes: Sequence[float]
    """In line widths."""
    marker: str


def style(index: int) -> Style:
    """The three lists have coprime lengths, so 72 methods differ in their lines alone."""
    return Style(_COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)], _MARKERS[index % len(_MARKERS)])
