import datetime as dt
import pickle

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from pdcal import FiscalCalendar
from tests.calendars.test_fiscal import days, weeks_in
from tests.expect import refused

CALENDARS = [
    FiscalCalendar("5 April"),
    FiscalCalendar("30 January", "start"),
    FiscalCalendar("MAY", "majority"),
    FiscalCalendar.broadcast(),
    FiscalCalendar.nrf(),
    FiscalCalendar.weekly("DEC", rule="fixed"),
    FiscalCalendar.weekly("DEC", "SAT", "fixed", extra_week_in=3),
    FiscalCalendar.weekly("5 April", rule="fixed", weeks=4),
    FiscalCalendar.weekly("15 June", "FRI", "nearest", named_by="majority"),
]


@pytest.mark.parametrize(
    ("spellings", "last_day"),
    [
        (["5 April", "April 5th", "5-Apr", "5th of April", " apr. 5 ", "--04-05", "05APR"], "2024-04-05"),
        (["0928", 928, 928.0, "928", "09-28", "28/09", "28.9.", "2809"], "2024-09-28"),
        (["0505", "5/5"], "2024-05-05"),
        (["SEP", "0930", 930, "30 September", "Sep-30"], "2024-09-30"),
        (["FEB", "0228", "29 Feb", 229], "2024-02-29"),
    ],
)
def test_the_ways_to_write_a_year_end(spellings, last_day):
    (calendar,) = {FiscalCalendar(spelling) for spelling in spellings}
    assert days(calendar.years(2024))[0][1] == last_day


@pytest.mark.parametrize(
    ("written", "cures"),
    [
        ("04-05", ["5 APR", "4 MAY"]),
        ("0405", ["5 APR", "4 MAY"]),
        (102, ["2 JAN", "1 FEB"]),
        ("Mar-24", ["24 MAR", "MAR"]),
    ],
)
def test_a_year_end_that_reads_two_ways_offers_both(written, cures):
    with refused("argument", cures[0], cures[1]):
        FiscalCalendar(written)
    assert [FiscalCalendar(cure).year_end for cure in cures] == cures


@pytest.mark.parametrize("written", ["31 April", "0230", 0, 13, 1300, 2012, -930, 9.3, "", None, True, "5 Smarch"])
def test_a_day_that_no_year_has_is_refused(written):
    with refused("argument", "year_end"):
        FiscalCalendar(written)


def test_the_parts_of_a_year_that_ends_on_a_day():
    assert days(FiscalCalendar("5 April").quarters(2024)) == [
        ("2023-04-06", "2023-07-05"),
        ("2023-07-06", "2023-10-05"),
        ("2023-10-06", "2024-01-05"),
        ("2024-01-06", "2024-04-05"),
    ]
    short_february = [("2023-01-31", "2023-02-28"), ("2023-03-01", "2023-03-30")]
    assert days(FiscalCalendar("30 January").periods(2024))[:2] == short_february


@pytest.mark.parametrize("month", range(1, 13))
def test_majority_is_compustats_rule(month):
    assert FiscalCalendar(month, "majority").years(2020).right.year[0] == (2021 if month <= 5 else 2020)


@pytest.mark.parametrize(("day", "ending"), [("5 April", 2021), ("3 June", 2021), ("27 June", 2020), ("2 Jan", 2021)])
def test_majority_counts_the_months_of_a_year_that_ends_on_a_day(day, ending):
    assert FiscalCalendar(day, "majority").years(2020).right.year[0] == ending


def test_a_broadcast_month_starts_on_the_monday_of_the_week_that_holds_its_first():
    firsts = [dt.date(year, month, 1) for year in range(1990, 2041) for month in range(1, 13)]
    mondays = [first - dt.timedelta(first.weekday()) for first in firsts]
    broadcast = FiscalCalendar.broadcast()
    assert list(broadcast.periods(1990, 2040).left.date) == mondays
    assert list(broadcast.quarters(1990, 2040).left.date) == mondays[::3]
    assert weeks_in(broadcast.years(2022, 2024)) == [52, 53, 52]
    assert len(broadcast.weeks(2023)) == 53


def test_a_fixed_year_counts_weeks_from_1_january():
    fixed = FiscalCalendar.weekly("DEC", rule="fixed")
    assert days(fixed.years(2023, 2024)) == [("2023-01-01", "2023-12-31"), ("2024-01-01", "2024-12-31")]
    assert (fixed.periods(2023).length.days + 1).tolist() == [28, 28, 35] * 3 + [28, 28, 36]
    assert (fixed.weeks(2024).length.days + 1).tolist() == [7] * 51 + [9]
    assert_allclose(pd.Series({"2023": 365}).calendarize(year_end=12).to(fixed.quarters(2023)), [91, 91, 91, 92])
    with refused("argument", "weekday="):
        FiscalCalendar.weekly("DEC", rule="fixed", extra_week_in=3)


def test_a_fixed_year_may_end_its_weeks_on_a_weekday():
    fixed = FiscalCalendar.weekly("DEC", "SAT", "fixed")
    assert days(fixed.quarters(2024)) == [
        ("2024-01-01", "2024-03-30"),
        ("2024-03-31", "2024-06-29"),
        ("2024-06-30", "2024-09-28"),
        ("2024-09-29", "2024-12-31"),
    ]
    assert set(fixed.weeks(2000, 2040).length.days + 1) == set(range(4, 11))


@pytest.mark.parametrize("calendar", CALENDARS, ids=repr)
def test_the_parts_fill_the_years(calendar):
    years = calendar.years(1999, 2030)
    for level in ["years", "quarters", "periods"] + (["weeks"] if calendar._has_weeks else []):
        parts = getattr(calendar, level)(1999, 2030)
        assert set((parts.left[1:] - parts.right[:-1]).days) == {1}
        assert set(years.left) <= set(parts.left)
        assert parts.right[-1] == years.right[-1]


def test_every_kind_of_calendar_is_a_value_that_its_repr_rebuilds():
    assert len(set(CALENDARS)) == len(CALENDARS)
    assert [eval(repr(calendar)) for calendar in CALENDARS] == pickle.loads(pickle.dumps(CALENDARS)) == CALENDARS
