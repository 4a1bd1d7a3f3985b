"""`active=`: the first and last days of each series' life."""

from __future__ import annotations

import datetime as dt
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct, read_dates, read_day
from pdcal.calendars.days import EARLIEST, MISSING, day_number, show, year_of
from pdcal.calendars.row_times import Times
from pdcal.calendars.text import possible_readings, read_with_format
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import FAR, Ranges
from pdcal.reading.amounts import Amounts
from pdcal.reading.source import Source

_OUTSIDE = "it has a value, but active= has its series {opening} on {day}. Correct the dates, or drop the row."
_BLANK_IGNORED = (
    "it has a value, but active= has its series {opening} on {day}. That date is from another row, and this row's "
    "blank does not undo it. Correct that date, or clear the {opening} date in all the series' rows."
)
_BACKWARDS = "active= has its series closing before it opens. Correct the dates."
_NEVER_YEAR = 2200
_NEVER = day_number(dt.date(_NEVER_YEAR, 1, 1))
"""A last day from here on, such as 2999-12-31, means "still open", unless the rows themselves are as late."""


class Active(NamedTuple):
    """Each side is a column, one day for all series, or None."""

    first: Column | int | None
    last: Column | int | None

    def lives(
        self, series: Ints, count: int, times: Times, amounts: Amounts, date_format: str | None
    ) -> tuple[Ranges, list[Problem]]:
        """A range of days for each series, from the earliest first day in its rows to the latest last day.

        The problems are the rows with wrong dates, and those with an amount that lie outside the range.
        """
        first, invalid_first = _days(self.first, "first", len(series), date_format)
        last, invalid_last = _days(self.last, "last", len(series), date_format)
        if times.stop.max(initial=0) < _NEVER:
            last = np.where(last >= _NEVER, FAR, last)
        start, stop = np.full(count, FAR), np.full(count, -FAR)
        np.minimum.at(start, series[first != MISSING], first[first != MISSING])
        np.maximum.at(stop, series[last != MISSING], last[last != MISSING] + 1)
        start = np.where((start == FAR) | (start < EARLIEST), -FAR, start)
        lives = Ranges(np.arange(count), start, np.where(stop == -FAR, FAR, np.minimum(stop, FAR)))
        backwards = Problem(_BACKWARDS, (lives.length <= 0)[series].nonzero()[0])
        rows = amounts.outside(lives, series, times)
        outside = _refusals(lives, series, times, rows, first == MISSING, last == MISSING)
        return lives, [*invalid_first, *invalid_last, backwards, *outside]


def _days(side: Column | int | None, which: str, rows: int, date_format: str | None) -> tuple[Ints, list[Problem]]:
    if side is None or isinstance(side, int):
        return np.full(rows, MISSING if side is None else side), []
    (dates,) = read_dates({f"the {which} day of active": side}, date_format, any_time=True)
    days = dates.first if which == "first" else dates.last
    if not dates.invalid_rows:
        return days, []
    codes, values = distinct(side)
    is_endless = np.array([*(_is_endless(value, which, date_format) for value in values), False])
    endless = is_endless[codes] & (days == MISSING)
    invalid_rows = [problem.take((~endless[problem.rows]).nonzero()[0]) for problem in dates.invalid_rows]
    return np.where(endless, EARLIEST - 1 if which == "first" else FAR, days), invalid_rows


def _is_endless(value: object, which: str, date_format: str | None = None) -> bool:
    """Whether it is what a database writes for "always", as a first day, or for "still open", as a last day."""
    text = as_text(value)
    if text is None:
        year = getattr(pd.Timestamp(value) if isinstance(value, np.datetime64) else value, "year", None)
        years = [] if year is None else [year]
    elif re.fullmatch(r"\d{4}(1231|0101)", text):
        years = [int(text[:4])]
    else:
        readings = [*possible_readings(text).values(), read_with_format(text, date_format or "%Y")]
        years = [year_of(reading.first) for reading in readings if reading is not None]
    return any(year == 1 if which == "first" else year >= _NEVER_YEAR for year in years)


def read_active(source: Source, given: object) -> Active | None:
    if given is None:
        return None
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise CalendarizeError(
            "active= takes a pair of dates or columns, either of which may be None, such as ('opened', 'closed')."
        )
    return Active(_read_side(source, given[0], "first"), _read_side(source, given[1], "last"))


def _read_side(source: Source, side: object, which: str) -> Column | int | None:
    if source.has(side) or np.ndim(side) == 1:  # type: ignore[arg-type]
        return source.get(side, "active")
    if side is None or side != side:  # NaN or NaT
        return None
    if isinstance(side, str) and not any(character.isdigit() for character in side):
        raise source.unknown(side, "active")
    try:
        first, last = read_day(side, "active")
    except CalendarizeError:
        if _is_endless(side, which):
            return None
        raise
    return first if which == "first" else last


def _refusals(lives: Ranges, series: Ints, times: Times, rows: Ints, no_first: Bools, no_last: Bools) -> list[Problem]:
    """For rows that lie outside their series' life. The flags mark the table's rows with a blank in `active`."""
    start, stop = lives.start[series], lives.stop[series]
    is_after = times.start[rows] >= stop[rows]
    before, after = rows[~is_after], rows[is_after]
    problems = []
    for opening, day, outside, is_blank in (
        ("opening", start, before, no_first),
        ("closing", stop - 1, after, no_last),
    ):
        for template, chosen in ((_OUTSIDE, outside[~is_blank[outside]]), (_BLANK_IGNORED, outside[is_blank[outside]])):
            problems.append(Problem(Reason(template, opening=opening, day=Each(show, day[chosen])), chosen))
    return problems
