import numpy as np
import pandas as pd
import pytest

DAY = (np.datetime64("2024-01-31") - np.datetime64("1970-01-01")).astype(int)


@pytest.mark.parametrize(
    ("cell", "days"),
    [
        ("2024-01-31", DAY),
        ("2024/1/31", DAY),
        ("2024.01.31", DAY),
        ("2024-01", DAY - 30),
        ("1969-12-31", -1),
        ("2024-01-31 18:00", DAY + 0.75),
        ("2024-01-31 6:00:00", DAY + 0.25),
        ("2024-01-31T18:00:00.500000000", DAY + 0.75 + 0.5 / 86400),
        ("2024-01-31T18:00Z", DAY + 0.75),
        ("2024-01-31 18:00 UTC", DAY + 0.75),
        ("2024-01-31 19:00:00+01:00", DAY + 0.75),
    ],
)
@pytest.mark.parametrize(
    "form", ["date,v\n{0},5\n{0},7", "{0}\t5\n{0}\t7", "v;date\n5,0;{0}\n7,0;{0}", 'v,date\n5,"{0}"\n7,"{0}"']
)
def test_dates_become_days_and_are_not_taken_for_the_labels(save, noticed, form, cell, days):
    (X, labels), notices = noticed("samples", save(form.format(cell)))
    assert X.ravel() == pytest.approx([days, days], rel=1e-15)
    assert labels.tolist() == [5, 7] and "days since 1970-01-01" in notices


def test_what_pandas_writes_across_a_change_of_the_clocks(save, noticed):
    times = pd.date_range("2024-03-30", periods=5, freq="12h", tz="Europe/Berlin")
    frame = pd.DataFrame({"a": [1.5, 2, 4, 3, 9], "kind": list("uvuvu")}, index=times)
    (X, labels), _ = noticed("samples", save(frame.to_csv(index_label="time")))
    assert np.diff(X[:, 0]) == pytest.approx(0.5) and labels.tolist() == [-1, 1, -1, 1, -1]
    (X, _), notices = noticed("samples", save(frame.to_csv()))
    assert X.shape == (5, 1) and "left out column 1, which has no name" in notices


def test_dates_in_a_system_and_as_the_names_of_rows(save, noticed, refusal):
    path = save("date,a,b\n2024-01-31,1,2\n2024-02-01,3,4")
    (A, b), _ = noticed("system", path, label_column="b")
    assert (A.tolist(), b.tolist()) == ([[DAY, 1], [DAY + 1, 3]], [2, 4])
    assert "column 1 ('date')" in refusal("costs", path)
    assert noticed("costs", path, label_column="date")[0].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(("second", "is_mentioned"), [(20240201, True), (20240132, False)])
def test_integers_stay_as_they_are(save, noticed, second, is_mentioned):
    (X, _), notices = noticed("samples", save(f"date,target\n20240131,1\n{second},2"))
    assert X.ravel().tolist() == [20240131, second] and ("plain numbers" in notices) == is_mentioned


@pytest.mark.parametrize(
    ("first", "last", "line", "cause"),
    [
        ("01/02/2024", "02/02/2024", 2, "either the day or the month may be first"),
        ("01.02.24 18:00", "02.02.24 18:00", 2, "either the day or the month may be first"),
        ("2024-01-31", "01/02/2024", 4, "either the day or the month may be first"),
        ("31 Jan 2024", "1 Feb 2024", 2, "write dates with the year first"),
        ("2024-01-31", "2024-01-31 6:00 PM", 4, "write dates with the year first"),
        ("2024-01-31", "2024-02-30", 4, "'2024-02-30' is not a valid date"),
        ("2024-01-31", "", 4, "the date is missing"),
        ("2024-01-31 18:00Z", "2024-02-01 18:00", 4, "time zone"),
    ],
)
def test_broken_or_ambiguous_dates(save, refusal, first, last, line, cause):
    message = refusal("samples", save(f"date,a,v\n{first},1,2\n{first},3,4\n{last},5,6"))
    assert f"line {line}: column 1 ('date')" in message and cause in message
