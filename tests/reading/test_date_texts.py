"""A date written in any supported style reads back, and any other text gives a CalendarizeError."""

import contextlib
import datetime as dt
import re

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

import pdcal
from pdcal.calendars.dates import read_dates
from pdcal.calendars.days import day_number
from tests.expect import refused

DATES = st.dates(dt.date(1930, 1, 1), dt.date(2110, 12, 31))
LAYOUTS = [
    "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y年%m月%d日", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%d %B %Y",
    "%b %d, %Y", "%A, %B %d, %Y", " %Y-%m-%d ", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM",
]  # fmt: skip
PIECES = st.sampled_from([*"0123-/.,: T+年٣²", "2024", "12", "31", "99", "00", "Feb", "Mon", "th", "PM", "Z", "10:30"])


def days_of(values, date_format=None):
    dates, problems = read_dates(pd.Index(values, dtype=object), "end", date_format)
    assert not any(problems)
    return dates.first.tolist()


@given(st.lists(DATES, max_size=5), st.sampled_from(LAYOUTS))
def test_a_column_in_one_layout_reads_back(dates, layout):
    dates = [*dates, dt.date(2024, 1, 31)]  # this one tells the day from the month
    assert days_of([date.strftime(layout) for date in dates]) == [day_number(date) for date in dates]


@given(DATES, st.sampled_from(["%d/%m/%Y", "%m/%d/%Y"]))
def test_a_lone_date_is_right_or_asks_for_its_format(date, layout):
    text = date.strftime(layout)
    assert days_of([text], layout) == [day_number(date)]
    if date.day <= 12 and date.day != date.month:
        with refused("day_or_month_first", "date_format="):
            days_of([text])
    else:
        assert days_of([text]) == [day_number(date)]


@given(DATES)
def test_integers_read_back(date):
    assert days_of([int(date.strftime("%Y%m%d"))]) == [day_number(date)]
    serial = max(date, dt.date(1970, 1, 1))  # an earlier one may count from 1960
    assert days_of([(serial - dt.date(1899, 12, 30)).days]) == [day_number(serial)]


@given(DATES, st.times(), st.sampled_from(["%Y-%m-%d %H:%M:%S", "%d %b %Y, %I:%M:%S %p"]))
def test_a_time_reads_back(date, time, layout):
    moment = dt.datetime.combine(date, time.replace(microsecond=0))
    dates, _ = read_dates(pd.Index([moment.strftime(layout)]), "end")
    seconds = (moment - dt.datetime(1970, 1, 1)).total_seconds()
    assert dates.first[0] * 86_400 + (0 if dates.seconds is None else dates.seconds[0]) == seconds
    assert abs(dates.midnight(after=False)[0] * 86_400 - seconds) <= 43_200


def convert(text, date_format=None):
    frame = pd.DataFrame({"end": pd.Series([text], dtype=object), "value": 1.0})
    return frame.calendarize(end="end", days=1, date_format=date_format).to("D")


@given(st.text(st.characters(exclude_categories=["Nd"])))
def test_text_without_digits_is_refused(text):
    with pytest.raises(pdcal.CalendarizeError):
        convert(text)


@given(
    st.lists(PIECES, max_size=10).map("".join) | st.text() | DATES.map(str),
    st.sampled_from([None, "%d/%m/%Y", "%Y%j", "%Y%"]),
)
@example("2024-" + "1" * 5000 + "-01", None)
@example("2024-01-01 99:99", None)
@example("0000-01-01", None)
@example("9999-12-31 18:00", None)
@example("2024-03-09/2024-03-01", None)
@example(10**30, None)
def test_any_text_is_one_day_or_a_calendarize_error(text, date_format):
    try:
        day = dt.datetime.strptime(str(text), date_format or "%Y-%m-%d").date()
    except (ValueError, re.error):
        day = None
    if day is not None and str(text).isascii() and 1700 < day.year < 2200:  # then it must be read, and as that day
        assert convert(text, date_format)["value"].to_dict() == {pd.Period(day, "D"): 1}
        return
    with contextlib.suppress(pdcal.CalendarizeError):
        assert convert(text, date_format)["value"].tolist() == pytest.approx([1])
