"""Totals for the year so far, whose calendar is wrong or changes."""

import numpy as np
import pandas as pd
import pytest

from tests.expect import doubted, refused


def quarters(frame, **description):
    return frame.calendarize(end="end", kind="cumulative", **description).to("Q")


def to_date(totals, first, freq="QE"):
    return pd.DataFrame({"end": pd.date_range(first, periods=len(totals), freq=freq), "v": totals})


@pytest.mark.parametrize("year_end", ["DEC", "MAR", "SEP"])
@pytest.mark.parametrize(("freq", "first", "parts"), [("QE", "2021-09-30", 4), ("ME", "2021-07-31", 12)])
@pytest.mark.filterwarnings("ignore:.*unlike the rows beside it")
def test_a_wrong_year_end_is_flagged_with_the_right_one(year_end, freq, first, parts):
    frame = to_date(np.tile(np.arange(1, parts + 1) * 120 / parts, 3), first, freq)
    with doubted("other_year_end", "2022-06-30"):
        quarters(frame, year_end=year_end)
    assert quarters(frame, year_end="JUN")["v"].tolist() == [30] * 12


def test_only_the_series_and_column_with_the_wrong_year_end_are_named():
    june = to_date([10, 20, 30, 40] * 2, "2021-09-30").assign(key="june", w=[30, 40, 10, 20] * 2)
    december = to_date([10, 20, 30, 40] * 2, "2021-03-31").assign(key="december", w=[10, 20, 30, 40] * 2)
    frame = pd.concat([december, june, june], ignore_index=True)
    with refused("other_year_end", "'june'", "'v'"):
        quarters(frame, by="key", values=["w", "v"], year_end="DEC")


@pytest.mark.parametrize(
    "profit",
    [
        [10, 20, 5, 30] * 3,  # a loss in every third quarter, but the total starts again in January
        [30, 40, -10, 20] * 3,  # no running sum of sales is negative
        [30, 10, 15, 20, 25],  # one drop and one strong first quarter
        [30, 10, 15, 20, 25, 28, 29, 30, 35],  # the drop does not come again
    ],
)
def test_losses_are_not_taken_for_a_wrong_year_end(profit):
    frame = to_date(profit, "2021-03-31")
    expected = frame.v - frame.groupby(frame.end.dt.year).v.shift(fill_value=0)
    assert quarters(frame, year_end="DEC")["v"].tolist() == expected.tolist()


@pytest.mark.parametrize(("old", "new", "first"), [("JUN", "DEC", "2021-09-30"), ("DEC", "JUN", "2021-03-31")])
@pytest.mark.filterwarnings("ignore:.*unlike the rows beside it")
def test_a_transition_period_under_the_new_year_end_is_flagged_and_the_advice_works(old, new, first):
    frame = to_date([10, 20, 30, 40, 10, 20, 10, 20, 30, 40], first)
    with doubted("transition_period", "row 4"):
        quarters(frame, year_end=[old] * 4 + [new] * 6)
    assert quarters(frame, year_end=[old] * 6 + [new] * 4)["v"].tolist() == [10] * 10


@pytest.mark.parametrize("missing", [[], [0, 1, 2, 4, 5], [7]])
def test_a_wrong_year_end_is_flagged_between_quarter_ends_and_beside_gaps(missing):
    frame = to_date([10, 20, 30, 40] * 6, "2018-04-30", "QE-JAN").drop(missing)
    with doubted("other_year_end"):
        quarters(frame, year_end="DEC")
