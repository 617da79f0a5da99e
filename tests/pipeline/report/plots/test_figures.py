"""Figures for a paper, which must be legible at a column's width."""

import io
import itertools
import re
import zlib

import pytest
from fontTools.ttLib import TTFont
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.text import Text

from saddlebench.pipeline.report import figures
from saddlebench.storage import open_study


@pytest.mark.parametrize("width", [3.3, None])
def test_figures_of_eight_methods_are_legible(eight, width):
    drawn = figures(open_study(eight), options={"width": width})
    assert set(drawn) == {
        f"toy-{kind}" for kind in ("convergence", "scaling", "steps", "profile", "tolerances", "data-profile")
    }
    for name, figure in drawn.items():
        FigureCanvasAgg(figure).draw()
        inches, height = figure.get_size_inches()
        assert inches == width or width is None
        assert height < 8.5
        texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
        # An article's text is 4.77 inches wide.
        assert min(text.get_fontsize() for text in texts) * min(4.77 / inches, 1) >= 7, name
        boxes = [(text.get_text(), text.get_window_extent()) for text in texts]
        assert [
            label for label, box in boxes if not all(figure.bbox.contains(*corner) for corner in box.corners())
        ] == []
        assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)] == [], name
        assert len({line.get_color() for line in figure.legends[0].get_lines()}) == 8
        assert not figure.findobj(PolyCollection)


def test_a_figure_can_be_adjusted_and_saved_with_fonts_that_journals_take(eight):
    figure = figures(open_study(eight), options={"focus": "guarded", "only.problem.n": 100})["toy-convergence"]
    assert len(figure.findobj(PolyCollection)) == 1
    figure.suptitle("")
    figure.savefig(file := io.BytesIO(), format="pdf")
    assert b"/Type3" not in file.getvalue() and b"/FontFile2" in file.getvalue()
    streams = re.findall(rb"stream\n(.*?)\nendstream", file.getvalue(), re.DOTALL)
    fonts = [TTFont(io.BytesIO(each)) for each in map(zlib.decompress, streams) if each.startswith(b"\0\1\0\0")]
    assert fonts and all("glyf" in font for font in fonts)


def test_a_bound_on_the_error_is_drawn_in_place_of_one_on_the_gap(study_of, seeds):
    both = {"bound": lambda k: 900.0 + 0 * k, "error_bound": lambda k: 2.0 + 0 * k, "relative_kkt": lambda k: 1.0 + k}
    drawn = figures(
        study_of(seeds("a", [10], columns=both), seeds("b", [10], columns={"bound": lambda k: 5.0 + 0 * k}))
    )
    thin = [line for line in drawn["toy-bound"].axes[0].get_lines() if line.get_alpha()]
    assert [line.get_ydata()[0] for line in thin] == [2, 5]
    assert [axes.get_ylabel() for axes in drawn["toy-steps"].axes] == ["tau"]
