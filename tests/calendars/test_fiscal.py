import dataclasses
import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pdcal
from pdcal import FiscalCalendar
from tests.cases import years
from tests.expect import refused


def days(index):
    return list(zip(index.left.strftime("%Y-%m-%d"), index.right.strftime("%Y-%m-%d"), strict=True))


def weeks_in(index):
    return ((index.length.days + 1) // 7).tolist()


def test_the_nrf_checkpoints(shared):
    checkpoints = pd.read_csv(shared / "data" / "spans_nrf_454_checkpoints.csv")
    assert len(checkpoints) == 27
    for row in checkpoints.itertuples():
        listed = getattr(FiscalCalendar.nrf(), f"{row.level}s")(row.nrf_year)
        assert days(listed)[row.number - 1] == (row.start, row.end)


@pytest.mark.parametrize(
    ("file", "ticker", "calendar"),
    [
        ("spans_sec_revenue.csv", "AAPL", FiscalCalendar.weekly("SEP", "SAT", "last", (5, 4, 4), extra_week_in=3)),
        ("spans_sec_costco_microsoft.csv", "COST", FiscalCalendar.weekly("AUG", "SUN", "nearest", (12, 12, 12, 16))),
        ("spans_sec_costco_microsoft.csv", "COST", FiscalCalendar.weekly("AUG", "SUN", "nearest", 4)),
    ],
)
def test_companies_file_on_the_calendars_quarters(shared, file, ticker, calendar):
    facts = pd.read_csv(shared / "data" / file).query("ticker == @ticker")
    firsts, lasts = zip(*days(calendar.quarters(2005, 2027)), strict=True)
    assert set(facts["start"]) <= set(firsts)
    assert set(facts["end"]) <= set(lasts)
    annual = facts[(pd.to_datetime(facts["end"]) - pd.to_datetime(facts["start"])).dt.days > 350]
    assert set() < set(zip(annual["start"], annual["end"], strict=True)) <= set(days(calendar.years(2005, 2027)))


@pytest.mark.parametrize("rule", ["last", "nearest"])
@pytest.mark.parametrize("month", range(1, 13))
def test_year_ends_agree_with_pandas_over_200_years(month, rule):
    for weekday in range(7):
        ends = FiscalCalendar.weekly(month, weekday, rule).years(1901, 2100).right
        offset = pd.offsets.FY5253(weekday=weekday, startingMonth=month, variation=rule)
        assert list(ends.date) == [offset.get_year_end(dt.datetime(year, 6, 15)).date() for year in range(1901, 2101)]


def test_iso_weeks_agree_with_the_standard_library():
    numbered = [day.isocalendar()[:2] for day in FiscalCalendar.iso().weeks(2000, 2030).left.date]
    assert numbered == [(y, w) for y in range(2000, 2031) for w in range(1, dt.date(y, 12, 28).isocalendar()[1] + 1)]


def test_mmwr_week_1_is_the_first_with_four_days_in_the_year():
    assert days(FiscalCalendar.mmwr().weeks(2015))[0] == ("2015-01-04", "2015-01-10")
    assert days(FiscalCalendar.mmwr().weeks(2020))[-1] == ("2020-12-27", "2021-01-02")


@pytest.mark.parametrize(
    ("arguments", "periods", "quarters"),
    [
        ({}, [4, 4, 5] * 3 + [4, 4, 6], [13, 13, 13, 14]),
        ({"weeks": "5-4-4", "extra_week_in": 3}, [5, 4, 5] + [5, 4, 4] * 3, [14, 13, 13, 13]),
        ({"weeks": 4}, [4] * 12 + [5], [12, 12, 12, 17]),
        ({"weeks": [4] * 13, "periods_per_quarter": (4, 3, 3, 3)}, [4] * 12 + [5], [16, 12, 12, 13]),
    ],
)
def test_the_periods_of_a_53_week_year(arguments, periods, quarters):
    calendar = FiscalCalendar.weekly("SEP", **arguments)
    assert (weeks_in(calendar.periods(2023)), weeks_in(calendar.quarters(2023))) == (periods, quarters)
    assert eval(repr(calendar)) == calendar


def test_a_year_of_months_is_named_by_its_end_or_its_start():
    assert (
        days(FiscalCalendar("MAR").years(2024))
        == days(FiscalCalendar(3, "start").years(2023))
        == [("2023-04-01", "2024-03-31")]
    )
    assert days(FiscalCalendar("December", "start").years(2023)) == [("2023-01-01", "2023-12-31")]


def test_one_companys_calendar_converts_to_anothers():
    own, other = FiscalCalendar.nrf().periods(2022, 2024), FiscalCalendar.weekly("SEP", weeks=(5, 4, 4)).quarters(2023)
    result = pd.Series(own.length.days + 1, own).calendarize.to(other)
    assert result.index.equals(other)
    assert_allclose(result, other.length.days + 1)


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: FiscalCalendar("Marchh"), ("argument", "year_end=")),
        (lambda: FiscalCalendar(3, "middle"), ("argument", "named_by=")),
        (lambda: FiscalCalendar(3).weeks(2020), ("argument", "year_end='MAR'")),
        (lambda: FiscalCalendar(3).years(2024, 2020), ("argument", "first=2024")),
        (lambda: FiscalCalendar.weekly(1, "S"), ("argument", "weekday=")),
        (lambda: FiscalCalendar.weekly(1, rule="first"), ("argument", "rule=")),
        (lambda: FiscalCalendar.weekly(1, weeks=(4, 4, 4)), ("argument", "52")),
        (lambda: FiscalCalendar.weekly(1, extra_week_in=13), ("argument", "12")),
        (lambda: FiscalCalendar.weekly(1, periods_per_quarter=(4, 3, 3, 3)), ("argument", "12")),
    ],
)
def test_a_wrong_calendar_says_what_is_wrong(make, problem):
    with refused(*problem):
        make()


def test_twelve_month_windows():
    assert days(pdcal.last_twelve_months(["2024-02-29", "2025-02-28", "2024-06-15"])) == [
        ("2023-03-01", "2024-02-29"),
        ("2024-03-01", "2025-02-28"),
        ("2023-06-16", "2024-06-15"),
    ]
    assert days(pdcal.next_twelve_months(pd.Period("2024Q2"))) == [("2024-07-01", "2025-06-30")]
    quarters = years(np.arange(8.0), "2023Q1", "Q")
    result = quarters.calendarize.to(pdcal.last_twelve_months(quarters.index))
    assert_allclose(result, quarters.rolling(4).sum())


def test_a_stock_on_each_months_last_wednesday():
    levels = pd.Series([0.0, 91.0], pd.to_datetime(["2023-12-31", "2024-03-31"]))
    wednesdays = pd.date_range("2024-01-01", periods=3, freq=pd.offsets.LastWeekOfMonth(weekday=2)).to_period("D")
    assert_allclose(levels.calendarize(kind="stock").to(wednesdays), [31, 59, 87])


@pytest.mark.parametrize(
    ("calendar", "respelled"),
    [
        (FiscalCalendar("MAR"), FiscalCalendar(3)),
        (FiscalCalendar.nrf(), FiscalCalendar.weekly("january", 5, "nearest", "4-5-4", 12, named_by="start")),
    ],
)
def test_a_calendar_is_a_frozen_value(calendar, respelled):
    unpickled = pickle.loads(pickle.dumps(calendar))
    assert calendar == respelled == unpickled
    assert hash(calendar) == hash(respelled) == hash(unpickled)
    assert unpickled.periods(2023).equals(calendar.periods(2023))
    with pytest.raises(dataclasses.FrozenInstanceError):
        calendar.year_end = "JUN"


def test_calendars_that_differ_in_one_setting_are_not_equal():
    calendars = [
        FiscalCalendar("MAR"),
        FiscalCalendar("JUN"),
        FiscalCalendar("MAR", named_by="start"),
        FiscalCalendar.weekly("MAR"),
        FiscalCalendar.weekly("MAR", weekday="SUN"),
        FiscalCalendar.weekly("MAR", rule="nearest"),
        FiscalCalendar.weekly("MAR", weeks=(4, 5, 4)),
        FiscalCalendar.weekly("MAR", extra_week_in=3),
        FiscalCalendar.weekly("MAR", periods_per_quarter=(4, 3, 3, 2)),
    ]
    assert len(set(calendars)) == len(calendars)
