"""Spans from columns of first days, last days and lengths."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column, Dates, read_dates
from pdcal.calendars.days import EARLIEST, LATEST, MISSING, show
from pdcal.calendars.regular import find_rhythm
from pdcal.calendars.times import CLOSED, Times, distinct_dates, meetings
from pdcal.core.arrays import Ints, changes, ends_of, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges, line
from pdcal.reading.values import to_floats


def _from_both_sides(starts: Dates, ends: Dates, series: Ints, closed: str | None, all_stocks: bool) -> Times:
    with_start, with_end = CLOSED[closed or "both"]
    start, stop = starts.opening(with_start), ends.closing(with_end)
    invalid_rows = starts.invalid_rows + ends.invalid_rows
    as_written = Times(start, stop, invalid_rows)
    if closed is not None or all_stocks:
        return as_written
    spans = Ranges(series, start, stop).sorted()
    if not len(spans.overlapping()):
        return as_written
    # Bills are read on one day, which then ends one bill and starts the next.
    shares_days = meetings(spans, -1) > meetings(spans, 0)
    rows = (shares_days[series] & (stop != MISSING)).nonzero()[0]
    if not len(rows):
        return as_written
    stop = stop.copy()
    stop[rows] = ends.closing(False)[rows]
    reason = (
        "rows end on the day that the next one starts, so that day is counted in the later row only. "
        "Pass closed='left' to confirm this, or closed='right' to count it in the earlier row."
    )
    return Times(start, stop, invalid_rows, [Problem(reason, rows, action="changed")])


def _lengths(days: Column | int, rows: int) -> tuple[Ints, Problem]:
    """Each span's number of days, or 0 where it is missing or wrong."""
    if isinstance(days, int):
        count = np.full(rows, float(days))
    elif days.dtype.kind == "m":
        count = (pd.TimedeltaIndex(days.array) / pd.Timedelta(1, "D")).to_numpy()  # type: ignore[arg-type]
    else:
        count = to_floats(days, "days")
    good = (count >= 1) & (count == np.floor(count)) & (count < 1e6)
    wrong = (~good & ~np.isnan(count)).nonzero()[0]
    reason = Reason("days is {days:g}, but must be a whole number from 1. Correct it.", days=count[wrong])
    return np.where(good, count, 0).astype(np.int64), Problem(reason, wrong)


def _from_lengths(dates: Dates, days: Column | int, is_end: bool, closed: str | None) -> Times:
    with_start, with_end = CLOSED[closed or "both"]
    known = dates.closing(with_end) if is_end else dates.opening(with_start)
    length, wrong_lengths = _lengths(days, len(known))
    other = known - length if is_end else known + length
    other[(known == MISSING) | (length == 0)] = MISSING
    beyond = ((other != MISSING) & ((other < EARLIEST) | (other > LATEST))).nonzero()[0]
    too_far = Problem(Reason("days reaches to {date}. Correct it.", date=Each(show, other[beyond])), beyond)
    invalid_rows = [*dates.invalid_rows, wrong_lengths, too_far]
    return Times(other, known, invalid_rows) if is_end else Times(known, other, invalid_rows)


def _previous_stops(series: Ints, stop: Ints, shift: int) -> Ints:
    """Where each row starts: at the stop before its own or, in a series' first row, a step of the rhythm back.

    `shift` is how many days each boundary lies after the date that was written, which is what has the rhythm.
    """
    known = distinct_dates(series, stop)
    if not len(known.day):
        return stop
    before = find_rhythm(known.series, known.day - shift).before
    by_rhythm = np.where(before == MISSING, MISSING, before + shift)
    return known.by_row(np.where(changes(known.series), by_rhythm, np.roll(known.day, 1)))


def _next_starts(series: Ints, start: Ints, shift: int) -> Ints:
    """Where each row stops: the mirror image of `_previous_stops`."""
    known = distinct_dates(series, start)
    if not len(known.day):
        return start
    after = find_rhythm(known.series, known.day - shift).after
    by_rhythm = np.where(after == MISSING, MISSING, after + shift)
    return known.by_row(np.where(ends_of(changes(known.series)), by_rhythm, np.roll(known.day, -1)))


def _overlong(series: Ints, start: Ints, stop: Ints) -> Problem:
    """Rows that reach to a neighbour so far off that rows between them are probably missing."""
    rows = ((start != MISSING) & (stop != MISSING)).nonzero()[0]
    rows = rows[stable_order(line(series[rows], (stop - start)[rows]))]  # by series, then by length
    length = (stop - start)[rows]
    is_first = changes(series[rows])
    middles = (is_first.nonzero()[0] + ends_of(is_first).nonzero()[0]) // 2
    median = length[middles][is_first.cumsum() - 1]
    long = length > 1.75 * median
    reason = Reason(
        "it reaches to the neighbouring row, which makes it {length} days long where {usual} is usual. "
        "If rows are missing, pass days= or both start= and end=; if several series are mixed, pass by=.",
        length=length[long],
        usual=median[long],
    )
    return Problem(reason, rows[long], action="kept")


def _from_neighbours(dates: Dates, series: Ints, is_end: bool, closed: str | None, all_stocks: bool) -> Times:
    with_start, with_end = CLOSED[closed or "both"]
    if is_end:
        stop = dates.closing(with_end)
        start = _previous_stops(series, stop, shift=1 if with_end else 0)
    else:
        start = dates.opening(with_start)
        stop = _next_starts(series, start, shift=0 if with_start else 1)
    problems = [] if all_stocks else [_overlong(series, start, stop)]
    return Times(start, stop, dates.invalid_rows, problems)


def read_bounds(
    start: Column | None,
    end: Column | None,
    days: Column | int | None,
    series: Ints,
    closed: str | None,
    date_format: str | None,
    all_stocks: bool,
) -> Times:
    """Read two of `start`, `end` and `days`, or one of the first two."""
    given = {name: column for name, column in (("start", start), ("end", end)) if column is not None}
    dates = read_dates(given, date_format)
    if len(dates) == 2:
        if days is not None:
            raise CalendarizeError("start=, end= and days= say the same thing twice. Pass two of them.")
        return _from_both_sides(dates[0], dates[1], series, closed, all_stocks)
    is_end = end is not None
    if days is None:
        return _from_neighbours(dates[0], series, is_end, closed, all_stocks)
    return _from_lengths(dates[0], days, is_end, closed)
