from types import SimpleNamespace

import numpy as np

from saddlebench.pipeline.report.plots.pictures import _panels
from saddlebench.solvers import solve
from saddlebench.solvers.problems import Transport


def panels(problem):
    result = solve(problem, "halpern", kernel=False)
    return _panels(SimpleNamespace(x=result.x, extras=result.extras))


def test_a_plan_without_places_shows_its_entries():
    rows, columns = panels(Transport([[5, 1], [1, 5]]))["Plan"].layers[""]
    assert (rows.tolist(), columns.tolist()) == ([0, 1], [1, 0])


def test_routes_join_the_matched_points_only():
    (image,) = panels(Transport.between_points([[0, 0], [3, 0]], [[3, 1], [0, 1]])).values()
    middle = np.asarray(image.convert("L"))[image.height // 2]
    assert max(middle[:20].min(), middle[-20:].min()) < 200
    assert middle[20:-20].min() == 255


def test_a_moved_pixel_is_drawn_halfway():
    source, target = np.zeros((2, 4, 6))
    source[0, 1] = target[2, 5] = 1
    halfway = np.asarray(panels(Transport.between_pictures(source, target))["Halfway"].resize((6, 4), 0))
    assert np.argwhere(halfway > 10).tolist() == [[1, 3]]
