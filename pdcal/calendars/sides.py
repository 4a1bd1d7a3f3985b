"""Spans from a first and a last date, and whether the last one is included."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pdcal.calendars.clock import after_written_day, short_spans, stop_by_neighbours
from pdcal.calendars.days import MISSING, is_first_of_month, show
from pdcal.calendars.end_days import meetings, without_end_days
from pdcal.calendars.row_dates import Dates, in_any_row, in_every_row
from pdcal.calendars.row_times import CLOSED, Times
from pdcal.core.arrays import Bools, Ints
from pdcal.core.problems import Each, Problem, Reason
from pdcal.core.ranges import Ranges


def _timed_series(starts: Dates, ends: Dates, series: Ints) -> Bools | None:
    """The rows of each series in which a time of day has moved, if any has."""
    moved = [dates.moved for dates in (starts, ends) if dates.moved is not None]
    return in_any_row(series, np.logical_or.reduce(moved)) if moved else None


def _one_warning_a_row(starts: Dates, ends: Dates) -> list[Problem]:
    if starts.moved is None:
        return ends.problems
    others = [problem.take((~starts.moved[problem.rows]).nonzero()[0]) for problem in ends.problems]
    return starts.problems + others


def _as_closed(starts: Dates, ends: Dates, series: Ints, closed: str | None) -> Times:
    """The spans that `closed` gives. Without it, plain dates are included, and times of day go by their neighbours."""
    with_start, with_end = CLOSED[closed or "both"]
    start = starts.opening(True) if with_start else after_written_day(starts, series)
    stop = after_written_day(ends, series) if with_end else ends.closing(False)
    invalid_rows = starts.invalid_rows + ends.invalid_rows
    timed = _timed_series(starts, ends, series)
    if timed is None:
        return Times(start, stop, invalid_rows)
    if closed in (None, "both"):
        inferred = stop_by_neighbours(start, ends, series)
        if closed == "both":
            inferred = np.maximum(inferred, stop)
        stop = np.where(timed & (ends.first == ends.last), inferred, stop)
    short = short_spans(starts, ends, timed)
    start, stop = start.copy(), stop.copy()
    start[short.rows] = stop[short.rows] = MISSING
    return Times(start, stop, [*invalid_rows, short], _one_warning_a_row(starts, ends))


def _refuse_empty(times: Times, starts: Dates, ends: Dates) -> Times:
    """Refuse by their own dates the spans that cover no day once a date is left out or moved."""
    rows = (times.stop <= times.start).nonzero()[0]
    if not len(rows):
        return times
    start, stop = times.start[rows], times.stop[rows]
    first, last = starts.written_days(starts.first, rows), ends.written_days(ends.last, rows)
    altered = (stop != MISSING) & ((start != first) | (stop != last + 1))
    if not altered.any():
        return times
    rows, first, last = rows[altered], first[altered], last[altered]
    reason = Reason(
        "it starts on {first} and ends on {last}, which {fault}.",
        first=Each(show, first),
        last=Each(show, last),
        fault=np.where(
            last < first,
            "is earlier. Correct the dates, and check start= and end=",
            "leaves it no day of its own. Correct the dates, add its value to the next row, or check closed=. "
            "If it is a credit or a fee for one day, end it a day later",
        ),
    )
    start, stop = times.start.copy(), times.stop.copy()
    start[rows] = stop[rows] = MISSING
    return Times(start, stop, [*times.invalid_rows, Problem(reason, rows)], times.problems)


def from_columns(starts: Dates, ends: Dates, series: Ints, closed: str | None, all_stocks: bool) -> Times:
    """The spans of `start` and `end`."""
    times = _as_closed(starts, ends, series, closed)
    if closed is None and not all_stocks:
        times = without_end_days(times, ends, series, _timed_series(starts, ends, series))
    return _refuse_empty(times, starts, ends)


def _without_slips(times: Times, left: Dates, right: Dates, series: Ints) -> Times:
    """Closing on the right is pandas' default, so it is often not meant. Two such slips can be told from the dates."""

    def every(holds: Bools) -> Bools:
        return in_every_row(series, holds, right)

    start, stop = times.start, times.stop
    spans = Ranges(series, start, stop).sorted()
    count = int(series.max(initial=0)) + 1
    skip_days = (meetings(spans, 1, count) > meetings(spans, 0, count))[series]
    from_firsts = every(is_first_of_month(left.first))
    meant_both = skip_days | (from_firsts & every(is_first_of_month(stop))) | every(start >= stop)
    meant_left = from_firsts & every(is_first_of_month(right.first)) & ~meant_both
    start = np.where(meant_both | meant_left, left.opening(True), start)
    stop = np.where(meant_left, right.closing(False), stop)
    return replace(times, start=start, stop=stop)


def from_intervals(left: Dates, right: Dates, series: Ints, own_closed: str, closed: str | None) -> Times:
    """The spans of Intervals, which are closed as they say themselves unless the user's `closed` says otherwise."""
    times = _as_closed(left, right, series, closed or own_closed)
    if closed is None and own_closed == "right":
        times = _without_slips(times, left, right, series)
        timed = _timed_series(left, right, series)
        if timed is not None:
            # Between two moments it matters little which is included, unless they stand for months' last days.
            moments = _as_closed(left, right, series, None)
            timed &= ~in_every_row(series, is_first_of_month(left.first + 1), left)
            start, stop = np.where(timed, moments.start, times.start), np.where(timed, moments.stop, times.stop)
            times = replace(times, start=start, stop=stop)
    return _refuse_empty(times, left, right)
