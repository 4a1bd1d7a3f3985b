"""Spans from columns of first days, last days and lengths."""

from __future__ import annotations

import numpy as np
import pandas as pd

from pdcal.calendars.clock import after_written_day, short_steps, stop_without_start
from pdcal.calendars.dates import Column, read_dates
from pdcal.calendars.days import EARLIEST, LATEST, MISSING, is_first_of_month
from pdcal.calendars.regular import days_beyond, find_rhythm, offset_of, resample_labels_by_start
from pdcal.calendars.row_dates import Dates, in_any_row, in_every_row
from pdcal.calendars.row_times import CLOSED, Times, distinct_dates
from pdcal.calendars.sides import from_columns
from pdcal.calendars.uneven import quarters_with_gaps
from pdcal.core.arrays import Ints, changes, ends_of, stable_order
from pdcal.core.errors import CalendarizeError
from pdcal.core.limits import SPAN_YEARS
from pdcal.core.problems import Problem, Reason
from pdcal.core.ranges import line
from pdcal.reading.values import to_floats

_ENDS_ON_FIRSTS = (
    "its series' rows all end on the first of a month, and include that day. Pass closed='right' to confirm this, or "
    "closed='left' for the whole months before it. If the dates name the last month, pass end=dates.to_period('M')."
)
OVERLONG = (
    "it reaches to the neighbouring row, which makes it {length} days long where {usual} is usual. "
    "If rows are missing, pass days= or both start= and end=; if several series are mixed, pass by=."
)
_BESIDE_A_GAP = (
    "its series' dates are those of quarters or years, and some beside it are missing, so they are left as a gap. "
    "Pass the dates as period= to confirm this. If this row covers the gap too, pass both start= and end=."
)


def _boundaries(dates: Dates, series: Ints, is_end: bool, closed: str | None) -> Ints:
    """The one side of each span that its own date gives."""
    with_start, with_end = CLOSED[closed or "both"]
    if not is_end:
        return dates.opening(True) if with_start else after_written_day(dates, series)
    if closed is None:
        return stop_without_start(dates, series)
    return after_written_day(dates, series) if with_end else dates.closing(False)


def _lengths(days: Column | int, rows: int) -> tuple[Ints, Problem]:
    """Each span's number of days, or 0 where it is missing or wrong."""
    if isinstance(days, int):
        count = np.full(rows, float(days) if days.bit_length() < 1000 else np.inf)
    elif days.dtype.kind == "m":
        count = (pd.TimedeltaIndex(days.array) / pd.Timedelta(1, "D")).to_numpy()  # type: ignore[arg-type]
    else:
        count = to_floats(days, "days")
    good = (count >= 1) & (count == np.floor(count)) & (count <= SPAN_YEARS * 366)
    wrong = (~good & ~np.isnan(count)).nonzero()[0]
    cures = [
        f"which is longer than the limit of {SPAN_YEARS} years. Put in the true number of days",
        "which is shorter than a day. Add the figures up to days first, with .resample('D').sum()",
    ]
    faults = [count[wrong] > SPAN_YEARS * 366, (count[wrong] > 0) & (count[wrong] < 1)]
    fault = np.select(faults, cures, "but must be a whole number from 1. Correct it")
    reason = Reason("days is {days:.15g}, {fault}.", days=count[wrong], fault=fault)
    return np.where(good, count, 0).astype(np.int64), Problem(reason, wrong)


def _from_lengths(dates: Dates, days: Column | int, series: Ints, is_end: bool, closed: str | None) -> Times:
    known = _boundaries(dates, series, is_end, closed)
    length, wrong_lengths = _lengths(days, len(known))
    other = known - length if is_end else known + length
    other[(known == MISSING) | (length == 0)] = MISSING
    beyond = ((other != MISSING) & ((other < EARLIEST) | (other > LATEST))).nonzero()[0]
    other[beyond] = MISSING
    reason = Reason("days is {days}, which reaches outside the years 2 to 9998. Correct it.", days=length[beyond])
    invalid_rows = [*dates.invalid_rows, wrong_lengths, Problem(reason, beyond)]
    start, stop = (other, known) if is_end else (known, other)
    return Times(start, stop, invalid_rows, dates.problems)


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
    reason = Reason(OVERLONG, length=length[long], usual=median[long])
    return Problem(reason, rows[long], action="kept")


def _close_edge_by_offset(column: Column, series: Ints, start: Ints, stop: Ints, is_end: bool) -> None:
    """Give the edge row its other side, where only the index's frequency knows the step."""
    offset = offset_of(column)
    if offset is None or not resample_labels_by_start(offset) or series.any() or (start == stop).any():
        return
    assert isinstance(column, pd.DatetimeIndex)
    before, after = days_beyond(column)
    if is_end:
        start[stop.argmin()] = stop.min() - before
    else:
        stop[start.argmax()] = start.max() + after


def _leave_gaps(series: Ints, start: Ints, stop: Ints, is_end: bool) -> Problem:
    """Cut rows back to their own quarters or years, in the series that plainly skip some."""
    two_quarters = (start != MISSING) & (stop - start > 175)
    if not two_quarters.any():
        return Problem(_BESIDE_A_GAP, np.empty(0, dtype=np.int64))
    uneven = in_any_row(series, (start == MISSING) != (stop == MISSING))  # an even rhythm gives every row both sides
    rows = (uneven & in_any_row(series, two_quarters)).nonzero()[0]
    if not len(rows):
        return Problem(_BESIDE_A_GAP, rows)
    rows = rows[(stop if is_end else start)[rows] != MISSING]
    known = distinct_dates(series[rows], stop[rows] - 1 if is_end else start[rows])
    spans = quarters_with_gaps(known.series, known.day, by_last_day=is_end)
    own_start, own_stop = known.by_row(spans.start), known.by_row(spans.stop)
    fits = own_stop != MISSING
    rows, own_start, own_stop = rows[fits], own_start[fits], own_stop[fits]
    was_whole = (start[rows] != MISSING) & (stop[rows] != MISSING)
    shortened = rows[was_whole & (own_stop - own_start < stop[rows] - start[rows])]
    start[rows], stop[rows] = own_start, own_stop
    return Problem(_BESIDE_A_GAP, shortened, action="changed")


def _ends_on_firsts(ends: Dates, series: Ints, stop: Ints) -> Problem:
    """One row of each series whose ends are all firsts of months, and were included."""
    on_first = is_first_of_month(stop - 1) & (ends.first == ends.last)
    rows = np.empty(0, dtype=np.int64)
    if on_first.any():
        rows = (on_first & in_every_row(series, on_first, ends)).nonzero()[0]
    _, first_of_each = np.unique(series[rows], return_index=True)
    return Problem(_ENDS_ON_FIRSTS, rows[first_of_each], action="kept")


def _from_neighbours(
    column: Column, dates: Dates, series: Ints, is_end: bool, closed: str | None, all_stocks: bool
) -> Times:
    with_start, with_end = CLOSED[closed or "both"]
    known = _boundaries(dates, series, is_end, closed).copy()
    if is_end:
        start, stop = _previous_stops(series, known, shift=1 if with_end else 0), known
    else:
        start, stop = known, _next_starts(series, known, shift=0 if with_start else 1)
    _close_edge_by_offset(column, series, start, stop, is_end)
    problems = list(dates.problems)
    if not all_stocks:
        problems.append(_leave_gaps(series, start, stop, is_end))
        problems.append(_overlong(series, start, stop))
        if is_end and closed is None:
            problems.append(_ends_on_firsts(dates, series, stop))
    return Times(start, stop, dates.invalid_rows + short_steps(dates, series), problems)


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
    dates = read_dates(given, date_format, round_times=True)
    if len(dates) == 2:
        if days is not None:
            raise CalendarizeError("start=, end= and days= say the same thing twice. Pass two of them.")
        return from_columns(dates[0], dates[1], series, closed, all_stocks)
    is_end = end is not None
    if days is None:
        (column,) = given.values()
        return _from_neighbours(column, dates[0], series, is_end, closed, all_stocks)
    return _from_lengths(dates[0], days, series, is_end, closed)
