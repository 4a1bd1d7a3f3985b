import holidays
import pandas as pd
import pytest

from pdcal import DailyPattern
from tests.patterns.marked import marked

WEEK = [60, 80, 100, 120, 180, 160, 0]


@pytest.mark.parametrize("monday", ["1985-04-01", "2018-03-26", "2021-03-29", "2024-03-25"])
def test_the_easter_week_moves_with_easter_across_a_months_end_too(monday):
    shop = DailyPattern(WEEK, events={"Easter": {-6: 70, -5: 100, -4: 130, -3: 200, -2: 0, -1: 200}})
    first = pd.Timestamp(monday) - pd.Timedelta(7, "D")
    assert shop.to_series(first, first + pd.Timedelta(20, "D")).tolist() == [*WEEK, 70, 100, 130, 200, 0, 200, 0, *WEEK]


@pytest.mark.parametrize(
    ("country", "anchor", "expected"),
    [
        (None, "Orthodox Easter", ["2024-05-05"]),
        ("DE", "easter", ["2024-03-31"]),
        ("US", "Thanksgiving", ["2024-11-28"]),
        ("CA-ON", "Labour Day", ["2024-09-02"]),
        ("DE", "Christi Himmelfahrt", ["2024-05-09"]),
        ("CN", "Lunar New Year", ["2024-02-10"]),
        ("KR", "Lunar New Year", ["2024-02-10"]),
        ("TR", "Eid al-Fitr", ["2024-04-10"]),
        (holidays.US() + holidays.MX(), "Thanksgiving Day", ["2024-11-28"]),
        ({"2024-07-16": "Prime Day"}, "Prime Day", ["2024-07-16"]),
        (None, "12-24", ["2024-12-24"]),
        (None, "2024-08-08", ["2024-08-08"]),
        (None, (pd.Timestamp("2024-01-05"), "2024-03-01"), ["2024-01-05", "2024-03-01"]),
    ],
)
def test_every_kind_of_anchor(country, anchor, expected):
    assert marked(DailyPattern(holidays=country, events={anchor: {0: 9}}), 9) == expected


def test_an_event_sits_on_the_holiday_and_not_on_the_day_it_is_observed():
    assert marked(DailyPattern(holidays="US", events={"Christmas": {0: 9}}), 9, "2021", "2021") == ["2021-12-25"]


def test_an_event_reaches_across_new_year_and_29_february_comes_every_fourth_year():
    assert marked(DailyPattern(events={"01-01": {-2: 9}}), 9) == ["2024-12-30"]
    assert marked(DailyPattern(events={"02-29": {0: 9}}), 9, "2021", "2025") == ["2024-02-29"]
