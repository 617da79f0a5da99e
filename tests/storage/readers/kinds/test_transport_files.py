import io
import zipfile

import numpy as np
import pytest
from PIL import Image

from saddlebench.solvers import problems, solve

TABLEAU = {"costs": [[4, 6, np.inf], [5, 3, 8]], "a": [30, 20], "b": [10, 25, 15]}


def listed(data):
    return {name: array.tolist() for name, array in data.items()}


def zipped(**files):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, each in files.items():
            archive.writestr(name, each)
        archive.writestr("__MACOSX/._a", "")
    return content.getvalue()


def png(pixels):
    Image.fromarray(np.array(pixels, np.uint8)).save(content := io.BytesIO(), "png")
    return content.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "4,6,inf,30\n5,3,8,20\n10,25,15,",
        '"4","6","inf","30"\n"5","3","8","20"\n"10","25","15",""',
        "4 6 inf 30\n5 3 8 20\n10 25 15",
        "4;6;inf;30\r\n5;3;8,0;20\r\n10;25;15;50\r\n",
        ",x,y,z,supply\np,4,6,inf,30\nq,5,3,8,20\ndemand,10,25,15,0",
        "from,x,y,z,Total\np,4,6,inf,30\nq,5,3,8,20\nTotal,10,25,15,",
    ],
)
def test_a_tableau(save, noticed, text):
    data, _ = noticed("transport", save(text))
    assert listed(data) == TABLEAU
    assert solve(problems.Transport.instance(data=data)).objective == pytest.approx(40 + 120 + 15 + 120)


@pytest.mark.parametrize("text", ["0,1,5\n1,0,4\n5,4,0", "3\n0 1 5 1\n0 4 5 4\n0"])
def test_plain_costs_get_even_masses(save, noticed, text):
    data, notices = noticed("transport", save(text))
    assert listed(data) == {"costs": [[0, 1, 5], [1, 0, 4], [5, 4, 0]]}
    assert "even" in notices


def test_named_arrays(tmp_path, noticed, refusal):
    path = tmp_path / "t.npz"
    np.savez(path, M=TABLEAU["costs"], a=TABLEAU["a"], demand=TABLEAU["b"])
    assert listed(noticed("transport", path)[0]) == TABLEAU
    np.savez(path, source=[0, 1], target=[3, 4], weights=[1, 2])
    data, notices = noticed("transport", path)
    assert solve(problems.Transport.instance(data=data)).objective == pytest.approx(9)
    assert "left out 'weights'" in notices
    np.savez(path, points=[0, 1])
    assert "must hold `costs`" in refusal("transport", path)


def test_two_files_in_an_archive(save, noticed):
    data, notices = noticed("transport", save(zipped(b="x,y\n3,4\n6,8", a="x,mass,y\n0,2,0")))
    assert listed(data) == {"source": [[0, 0]], "a": [2], "target": [[3, 4], [6, 8]]}
    assert "took a for the source" in notices
    data, _ = noticed("transport", save(zipped(a=png([[9, 0]]), b=png([[0, 5]]))))
    assert solve(problems.Transport.instance(data=data, costs="euclidean")).objective == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (png([[1]]), "one picture"),
        (zipped(a=png([[1]]), b="1,2"), "not one of each"),
        (zipped(a="1,2\n3,nan", b="1,2"), "/a, line 2"),
        (zipped(a="1", b="2", c="3"), "several files"),
        ("1,2,inf\n3,4,", "infinite value in the supplies"),
    ],
    ids=range(5),
)
def test_unfit_files(save, refusal, content, words):
    assert words in refusal("transport", save(content))
