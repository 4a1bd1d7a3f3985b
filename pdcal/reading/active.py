"""`active=`: the first and last days of each series' life."""

from __future__ import annotations

import datetime as dt
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, as_text, distinct, read_dates, read_day
from pdcal.calendars.days import EARLIEST, MISSING, day_number, show, year_of
from pdcal.calendars.text import possible_readings, read_with_format
from pdcal.calendars.times import Times
from pdcal.core.arrays import Bools, Floats, Ints, mark
from pdcal.core.cancelled import replaced_rows, restated_rows, reversed_rows
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import FAR, Ranges
from pdcal.core.spans import Spans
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


class Amounts(NamedTuple):
    """A table's figures, and what says whether one row undoes another."""

    figures: Floats
    counts: Bools
    """Which figures are other than 0 and describe a stretch of time, as a level or a meter's read does not."""
    overlap: str | None
    vintage: Ints | None

    def outside(self, lives: Ranges, series: Ints, times: Times) -> Ints:
        """The rows with an amount wholly outside their series' life, unless all of a series' are undone.

        Those that stand come first, to be named. The others follow, lest they stand once those are left out.
        """
        is_after = (times.start >= lives.stop[series]) & (times.stop != MISSING)
        is_before = (times.stop <= lives.start[series]) & (times.start != MISSING) & (times.stop != MISSING)
        suspect = self.counts & (is_before | is_after)[:, np.newaxis]
        is_outside = suspect.any(axis=1)
        if not is_outside.any() or (self.overlap != "add" and self.vintage is None):
            return is_outside.nonzero()[0]
        rows = Spans(series, times.start, times.stop, self.figures, np.arange(len(series)))
        is_dated = (times.start != MISSING) & (times.stop > times.start)
        rows = rows.take(is_dated & mark(series[is_outside], len(lives))[series]).sorted()
        for column in suspect.any(axis=0).nonzero()[0]:
            own = replace(rows, values=rows.values[:, [column]]).take(np.isfinite(rows.values[:, column]))
            if len(own):
                suspect[own.row[self._undone(own)], column] = False
        stands = suspect.any(axis=1)
        others = is_outside & ~stands & mark(series[stands], len(lives))[series]
        return np.concatenate([stands.nonzero()[0], others.nonzero()[0]])

    def _undone(self, spans: Spans) -> Bools:
        if self.overlap == "add":
            return reversed_rows(spans)
        assert self.vintage is not None
        vintage = self.vintage[spans.row]
        restated = restated_rows(spans, vintage)
        return restated | replaced_rows(spans, vintage) if self.overlap == "replace" else restated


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
    endless = np.array([*(_is_endless(value, which, date_format) for value in values), False])[codes] & (
        days == MISSING
    )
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
    return Active(*(_read_side(source, side, which) for which, side in enumerate(given)))


def _read_side(source: Source, side: object, which: int) -> Column | int | None:
    if source.has(side) or np.ndim(side) == 1:  # type: ignore[arg-type]
        return source.get(side, "active")
    if side is None or side != side:  # NaN or NaT
        return None
    if isinstance(side, str) and not any(character.isdigit() for character in side):
        raise source.unknown(side, "active")
    try:
        return read_day(side, "active")[which]
    except CalendarizeError:
        if _is_endless(side, ("first", "last")[which]):
            return None
        raise


def _refusals(lives: Ranges, series: Ints, times: Times, rows: Ints, no_first: Bools, no_last: Bools) -> list[Problem]:
    """For rows that lie outside their series' life. The flags mark the table's rows with a blank in `active`."""
    start, stop = lives.start[series], lives.stop[series]
    is_after = times.start[rows] >= stop[rows]
    before, after = rows[~is_after], rows[is_after]
    return [
        Problem(Reason(template, opening=opening, day=Each(show, day[chosen])), chosen)
        for opening, day, outside, blank in (
            ("opening", start, before, no_first),
            ("closing", stop - 1, after, no_last),
        )
        for template, chosen in ((_OUTSIDE, outside[~blank[outside]]), (_BLANK_IGNORED, outside[blank[outside]]))
    ]
