"""From a month up, a stock's period takes the level that is dated nearest its end, if that is within a week."""

import pandas as pd
import pytest
from numpy.testing import assert_allclose

LEVELS = pd.Series([10.0, 20, 40, 30], pd.to_datetime(["2022-01-01", "2022-12-31", "2024-01-07", "2024-12-24"]))


@pytest.mark.parametrize("incomplete", ["drop", "estimate", "partial"])
def test_at_both_ends_too(incomplete):
    fit = LEVELS.calendarize(kind="stock", end=LEVELS.index).fit("Y", incomplete=incomplete)
    assert fit.estimates.rename(str).to_dict() == {"2021": 10, "2022": 20, "2023": 40, "2024": 30}
    assert fit.table()["status"].eq("exact").all()
    assert fit.explain()["end"].tolist() == LEVELS.index.tolist()


def test_not_after_eight_days_nor_for_weeks():
    levels = pd.Series([0.0, 31], pd.to_datetime(["2023-12-08", "2024-01-08"]))
    described = levels.calendarize(kind="stock", end=levels.index)
    assert_allclose(described.to("M"), [23])
    assert_allclose(described.to("W-SUN"), [2, 9, 16, 23, 30])


def test_an_opening_stock():
    levels = pd.Series([10.0, 20], pd.to_datetime(["2023-01-02", "2023-12-31"]))
    assert levels.calendarize(kind="opening", start=levels.index).to("Y").rename(str).to_dict() == {
        "2023": 10,
        "2024": 20,
    }


def test_a_total_and_its_parts_take_the_same_day():
    days = pd.to_datetime(["2023-06-30", "2023-12-28", "2024-06-30"])
    table = pd.DataFrame(
        {"firm": list("aaabbb") + ["all"] * 2, "end": [*days, days[0], pd.Timestamp("2024-01-04"), days[2], *days[::2]]}
    ).assign(level=[10.0, 30, 20, 5, 9, 4, 15, 24])
    found = table.calendarize(values="level", by="firm", kind="stock").to("Y", totals={"firm": "all"})
    assert_allclose(found["all"], found["a"] + found["b"])
