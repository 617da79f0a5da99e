"""One colour, line style and marker for each method, the same in the page and in the figures."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

# Okabe and Ito's palette without its yellow, then two of Tol's muted colours.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9", "#882255", "#999933")
_DASHES = ((), (4, 1.5), (1, 1.3), (5, 1.3, 1, 1.3), (8, 2), (4, 1.2, 1, 1.2, 1, 1.2), (2, 2), (6, 1.3, 2.5, 1.3))
_MARKERS = ("o", "s", "^", "D", "v", "<", ">")

MOST_LINES = 8
"""More methods than this cannot be told apart in one chart."""


class Style(NamedTuple):
    colour: str
    dashes: Sequence[float]
    """The lengths of the dashes and gaps, in line widths."""
    marker: str


NEUTRAL = Style("#666666", (), "o")
"""The style of a line that belongs to no contender."""


def nth_style(index: int) -> Style:
    """Return a style by number. The three lists have coprime lengths, so 72 methods differ in their lines alone."""
    return Style(_COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)], _MARKERS[index % len(_MARKERS)])


def variant_style(style: Style, index: int) -> Style:
    """Return the style for another value of a contender's parameter: the same colour and marker, other dashes."""
    others = [dashes for dashes in _DASHES if dashes != style.dashes]
    return style._replace(dashes=others[index % len(others)])


def assign_styles(methods: Sequence[str], charts: Sequence[Collection[str]]) -> dict[str, Style]:
    """Give each method a style. If colours must repeat, methods that share one of the `charts` get different ones."""
    if len(methods) <= len(_COLOURS):
        return {method: nth_style(index) for index, method in enumerate(methods)}
    free = [nth_style(index) for index in range(max(len(methods), len(_COLOURS) * len(_DASHES)))]
    chosen: dict[str, Style] = {}
    for method in dict.fromkeys([*(method for chart in charts for method in chart), *methods]):
        beside = [chosen[other] for chart in charts if method in chart for other in chart if other in chosen]
        clashes = [sum(4 * (style.colour == b.colour) + (style.dashes == b.dashes) for b in beside) for style in free]
        chosen[method] = free.pop(clashes.index(min(clashes)))
    return {method: chosen[method] for method in methods}
