import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from saddlebench.storage.readers import DataError, read

pytestmark = pytest.mark.filterwarnings("ignore::saddlebench.storage.readers.DataNotice")

VALUES = [[1250.5, -2.25, 3], [4, 5.5, 6], [7, 8, 9]]
CLEAN = "1250.5,-2.25,3\n4,5.5,6\n7,8,9\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
FRAME = pd.DataFrame(VALUES)

SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page in the header": ("Größe;b;c\n" + EUROPEAN).encode("cp1252"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", "  "),
    "quoted decimal commas": '"1250,5","-2,25",3\n4,"5,5",6\n7,8,9',
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"'),
    "thousands points": EUROPEAN.replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u00a0250"),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "Fortran exponent": CLEAN.replace("1250.5", "1.2505D+03"),
    "spaces after commas": CLEAN.replace(",", ", "),
    "quotes after spaces": '"1250.5", "-2.25", "3"\n"4", "5.5", "6"\n"7", "8", "9"',
    "header": "a,b,c\n" + CLEAN,
    "header with commas": "a, in m;b, in s;c\n" + EUROPEAN,
    "wrapped header": '"cost\n(EUR)",b,c\n' + CLEAN,
    "header and units": "a,b,c\nm,s,kg\n" + CLEAN,
    "title": "Costs for 2024\n" + CLEAN,
    "title with a comma": "Costs, revised\n\n" + CLEAN,
    "padded title and header": "Costs;;\n;;\na;b;c\n" + EUROPEAN + ";;\n",
    "title over spaces": "Costs 2024\n" + CLEAN.replace(",", " "),
    "export details": "Rows,3\nBy,me\n\na,b,c\n" + CLEAN,
    "comments": "# a,b,c\n" + CLEAN + "# end\n",
    "blank lines": "\n" + CLEAN.replace("\n", "\n \n"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "empty first column": ",a,b,c\n," + CLEAN.replace("\n", "\n,"),
    "row names": "x,1250.5,-2.25,3\ny,4,5.5,6\nz,7,8,9",
    "row names and header": 'who,a,b,c\n"Doe, J",1250.5,-2.25,3\ny,4,5.5,6\nz,7,8,9',
    "row names last": "a,b,c,who\n1250.5,-2.25,3,x\n4,5.5,6,y\n7,8,9,z",
    "remarks": "who,a,b,c,remarks\nx,1250.5,-2.25,3,ok\ny,4,5.5,6,ok\nz,7,8,9,late",
    "sparse remarks": "a,b,c,remarks\n1250.5,-2.25,3,\n4,5.5,6,late\n7,8,9,",
    "totals": ",a,b,c,Total\nx,1250.5,-2.25,3,1251.25\ny,4,5.5,6,15.5\nz,7,8,9,24\nTotal,1261.5,11.25,18,1290.75",
    "pandas": FRAME.to_csv(),
    "pandas with names": FRAME.set_axis(list("abc"), axis=1).to_csv(),
    "R": '"a" "b" "c"\n"1" 1250.5 -2.25 3\n"2" 4 5.5 6\n"3" 7 8 9',
}


@pytest.mark.parametrize("kind", ["costs", "matrix"])
@pytest.mark.parametrize("form", SAVED)
def test_a_table_as_people_save_it(save, kind, form):
    assert read(kind, save(SAVED[form])).tolist() == VALUES


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,2,3\n\n4,5\n7,8,9", "line 3: the row has 2 values, but other rows have 3"),
        ("1,2\n4,5,6\n7,8,9", "line 1: the row has 2 values"),
        ("a,b,c\n1,2,3\n4,5,6,7\n7,8,9", "line 3: the row has 4 values"),
        ("w,a,b\nx,1\ny,3,4\nz,5,6", "line 2: the row has 2 values"),
        ("1,2,3\n4,5,6\n7,8", "line 3: the row has 2 values, but other rows have 3; is the file truncated?"),
        ("nan,2\n3,4", "line 1: column 1: 'nan' is not a finite number"),
        ("NaN,NaN\n3,4", "line 1: column 1: 'NaN' is not a finite number"),
        ("1,2\n3,-inf", "line 2: column 2: '-inf' is not a finite number"),
        ("1,2\n#N/A,4", "line 2: column 1: '#N/A' is not a finite number"),
        ("1,2\n3,1e999", "line 2: column 2: '1e999' is too large"),
        (",7,3\n4,5,6\n7,8,9", "line 1: column 1: the value is missing"),
        (",2,3\n4,5,6\n7,8,9", "line 1: column 1: the value is missing"),
        (",1,2\n4,5,6\n7,8,9", "line 1"),
        ("a,b,c\n1,,3\n4,5,6", "line 2: column 2 ('b'): the value is missing"),
        ("1\t2\t3\n4\t\t6\n7\t8\t9", "line 2: column 2: the value is missing"),
        ("1,2\n3,4\n5,", "line 3: column 2: the value is missing"),
        ("1,2,x3\n4,5,6\n7,8,9", "line 1: column 3: 'x3' is not a number"),
        ("1,x\n3,4\n5,6", "read.header=true"),
        ("1,2\n3,1_0\n5,6", "line 2: column 2: '1_0' is not a number"),
        ("1,2\n3,4\nTotal,6", "line 3: column 1: 'Total' is not a number"),
        ("1,$2,3\n4,$5,6", "line 1: column 2: '$2' is not a number"),
        ("5%,2\n6%,4", "line 1: column 1: '5%' is not a number; if it labels a row, give read.label_column=1"),
        ("a,b\n1,5,2,5\n3,5,4,5", "line 1: the header has 2 names, but the rows have 4 values"),
        ("1,5;2\n3.5;4", "line 2: column 1: '3.5' has a decimal point"),
        ("1,250;2\n3;4", "line 1: '1,250' may be 1250 or 1.25"),
        ("1.250;2\n3;4", "read.decimal=point or read.decimal=comma"),
        ("1:2\n3:4", "read.delimiter="),
        ("a,b,c\n", "line 1: there are no rows of numbers"),
        ("0,1,2\n0.5,1.5,2.5", "read.header=true or read.header=false"),
        ("1,2\n3,\x004", "line 2: a NUL character"),
        (" \n\n", "empty"),
    ],
)
def test_a_broken_or_ambiguous_table(save, refusal, text, message):
    assert message in refusal("matrix", save(text))


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,250;2\n3;4", {"decimal": "comma"}, [[1.25, 2], [3, 4]]),
        ("1,250;2\n3;4", {"decimal": "."}, [[1250, 2], [3, 4]]),
        ("1:2\n3:4", {"delimiter": ":"}, [[1, 2], [3, 4]]),
        ("2023,2024\n3,4", {"header": True}, [[3, 4]]),
        ("1,x\n3,4\n5,6", {"header": True}, [[3, 4], [5, 6]]),
        ("0,1\n0.5,2", {"header": False}, [[0, 1], [0.5, 2]]),
        ("Costs, revised\n1,2,3", {"header": False}, [[1, 2, 3]]),
        ("Costs, revised\n1,2\n3,4", {"header": False}, [[1, 2], [3, 4]]),
        ("10,1,2\n20,3,4", {"label_column": 1}, [[1, 2], [3, 4]]),
    ],
)
def test_an_option_settles_it(save, text, options, expected):
    assert read("matrix", save(text), **options).tolist() == expected


@given(
    arrays(float, st.tuples(st.integers(1, 30), st.integers(2, 6)), elements=st.floats(-1e300, 1e300)),
    st.sampled_from([(",", "."), (";", "."), (";", ","), ("\t", ","), (" ", ".")]),
)
def test_every_digit_survives(save, values, marks):
    text = io.StringIO()
    np.savetxt(text, values, delimiter=marks[0])
    np.testing.assert_array_equal(read("matrix", save(text.getvalue().replace(".", marks[1]))), values)


@given(st.lists(st.text('012,;. \t"-#xe', max_size=8), min_size=1, max_size=6))
def test_any_text_gives_numbers_or_a_message(save, lines):
    try:
        matrix = read("matrix", save("\n".join(lines)))
    except DataError as error:
        assert "data.txt" in str(error)
    else:
        assert matrix.ndim == 2 and matrix.size and np.isfinite(matrix).all()
