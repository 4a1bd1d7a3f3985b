"""Regular dates that are commonly meant in two ways are refused, and the advice gives either reading."""

import pandas as pd
import pytest

from tests.expect import doubted, refused
from tests.reading.spans_read import dated, read

SUNDAYS = pd.date_range("2024-01-07", periods=6, freq="W-SUN")


@pytest.mark.parametrize("skipped", [[], [3]])
@pytest.mark.parametrize(
    ("days", "as_end", "as_start"),
    [(7, "2024-01-01 2024-01-07", "2024-01-07 2024-01-13"), (28, "2023-12-11 2024-01-07", "2024-01-07 2024-02-03")],
)
def test_weekly_dates_may_start_their_weeks(days, as_end, as_start, skipped):
    sales = dated(pd.date_range("2024-01-07", periods=6, freq=f"{days}D").delete(skipped))
    with doubted("first_or_last_day"):
        spans, _ = read(sales)
    assert spans[0] == as_end
    assert read(sales, end=sales.index, days=days) == (spans, "")
    spans, warning = read(sales, start=sales.index, days=days)
    assert (spans[0], len(spans), warning) == (as_start, len(sales), "")


@pytest.mark.parametrize(
    ("name", "first"),
    [(name, "2024-01-01 2024-01-07") for name in ("week_ending", "WeekEnd", "W/E", "Period End Date")]
    + [(name, "2024-01-07 2024-01-13") for name in ("week_start", "Week Commencing", "w/c")],
)
def test_a_telling_name_settles_weeks(name, first):
    spans, warning = read(dated(SUNDAYS, name))
    assert (spans[0], len(spans), warning) == (first, 6, "")


@pytest.mark.parametrize("name", ["week", "calendar_week", "spend_date", "restart"])
def test_other_names_tell_nothing(name):
    with refused("first_or_last_day"):
        read(dated(SUNDAYS, name))


@pytest.mark.parametrize("freq", ["D", "ME", "MS", "BME", "BMS", "QE", "QE-JAN", "QS", "YE", "YE-JUN", "YS", "YS-APR"])
def test_dates_with_a_plain_meaning_are_quiet(freq):
    assert read(dated(pd.date_range("2020-01-01", periods=6, freq=freq)))[1] == ""


def test_weekly_stocks_are_quiet():
    assert read(dated(SUNDAYS), kind="stock")[1] == ""


@pytest.mark.parametrize(
    ("freq", "as_first", "as_last"),
    [
        ("QS-MAR", "2024-03-01 2024-05-31", "2024-01-01 2024-03-31"),
        ("YS-JUN", "2024-06-01 2025-05-31", "2023-07-01 2024-06-30"),
    ],
)
def test_firsts_may_name_the_last_month(freq, as_first, as_last):
    sales = dated(pd.date_range("2024-01-01", periods=4, freq=freq))
    with doubted("first_or_last_month"):
        spans, _ = read(sales)
    assert spans[0] == as_first
    assert read(sales, start=sales.index) == (spans, "")
    spans, warning = read(sales, end=sales.index.to_period("M"))
    assert (spans[0], len(spans), warning) == (as_last, 4, "")
    assert read(sales.rename_axis("period_ending")) == (spans, "")


@pytest.mark.parametrize(
    "freq",
    [
        pd.offsets.FY5253(weekday=5, startingMonth=1, variation="nearest"),
        pd.offsets.FY5253Quarter(weekday=5, startingMonth=1, variation="nearest"),
        "SME",
        "CBME",
        pd.offsets.LastWeekOfMonth(weekday=4),
        *(["HYE", "BHYE"] if hasattr(pd.offsets, "HalfYearEnd") else []),
    ],
    ids=str,
)
def test_resample_labels_some_frequencies_by_their_start(freq):
    labels = pd.date_range("2022-01-01", periods=5, freq=freq)
    daily = pd.Series(1.0, pd.date_range(labels[0], labels[-1], inclusive="left"))
    sums = daily.resample(freq).sum()
    with refused("first_or_last_day"):
        read(sums)
    for order in (sums, sums[::-1]):
        days = order.calendarize(start=order.index).to("D", method="prorata")
        assert days.to_timestamp().to_dict() == pytest.approx(daily.to_dict())
    spans, warning = read(sums, end=sums.index)
    assert ([span[-10:] for span in spans], warning) == (sums.index.strftime("%Y-%m-%d").tolist(), "")


def test_a_weekly_pattern_is_refused_too():
    weeks = dated(pd.date_range("2023-12-31", periods=11, freq="W-SUN")).cumsum()
    months = pd.Series([310.0, 290.0], pd.period_range("2024-01", periods=2, freq="M"))
    with refused("first_or_last_day", "pattern"):
        months.calendarize.to("D", pattern=weeks)
    cured = months.calendarize.to("D", pattern=weeks.to_period("W-SAT"), method="prorata")
    assert cured["2024-01-06"] < cured["2024-01-07"] == pytest.approx(cured["2024-01-13"])
    assert months.calendarize.to("D", pattern=weeks.rename_axis("week_start"), method="prorata").equals(cured)
