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
from pdcal.core.problems import Problem
from pdcal.core.ranges import Ranges, line
from pdcal.reading.values import to_floats


def _both(starts: Dates, ends: Dates, series: Ints, closed: str | None, levels: bool) -> Times:
    with_start, with_end = CLOSED[closed or "both"]
    start, stop = starts.opening(with_start), ends.closing(with_end)
    invalid_rows = starts.invalid_rows + ends.invalid_rows
    if closed is not None or levels:
        return Times(start, stop, invalid_rows)
    spans = Ranges(series, start, stop).sorted()
    if not len(spans.overlapping()) or not (sharing := meetings(spans, -1)).any():
        return Times(start, stop, invalid_rows)
    # Bills are read on one day, which then ends one bill and starts the next.
    rows = ((sharing > meetings(spans, 0))[series] & (stop != MISSING)).nonzero()[0]
    if not len(rows):
        return Times(start, stop, invalid_rows)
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
    invalid = Problem(
        lambda case: f"days is {count[wrong[case]]:g}, but must be a whole number from 1. Correct it.", wrong
    )
    return np.where(good, count, 0).astype(np.int64), invalid


def _alone(dates: Dates, series: Ints, is_end: bool, closed: str | None) -> Ints:
    """The far boundary of each span: that of the neighbouring row, or at the edge what a rhythm implies."""
    known = dates.closing(CLOSED[closed or "both"][1]) if is_end else dates.opening(CLOSED[closed or "both"][0])
    own_series, boundary, place = distinct_dates(series, known)
    if not len(boundary):
        return known
    shift = int(is_end and closed not in ("left", "neither")) or int(not is_end and closed in ("right", "neither"))
    rhythm, first = find_rhythm(own_series, boundary - shift), changes(own_series)
    edge, beyond = (first, rhythm.before) if is_end else (ends_of(first), rhythm.after)
    far = np.where(edge, np.where(beyond == MISSING, MISSING, beyond + shift), np.roll(boundary, 1 if is_end else -1))
    return np.append(far, MISSING)[place]


def _overlong(series: Ints, start: Ints, stop: Ints) -> Problem:
    """Rows that reach to a neighbour so far off that rows between them are probably missing."""
    rows = ((start != MISSING) & (stop != MISSING)).nonzero()[0]
    rows = rows[stable_order(line(series[rows], (stop - start)[rows]))]
    length, first = (stop - start)[rows], changes(series[rows])
    usual = length[(first.nonzero()[0] + ends_of(first).nonzero()[0]) // 2][first.cumsum() - 1]
    long = length > 1.75 * usual
    length, usual = length[long], usual[long]

    def explain(case: int) -> str:
        return (
            f"it reaches to the neighbouring row, which makes it {length[case]} days long where {usual[case]} is "
            f"usual. "
            "If rows are missing, pass days= or both start= and end=; if several series are mixed, pass by=."
        )

    return Problem(explain, rows[long], action="kept")


def read_bounds(
    start: Column | None,
    end: Column | None,
    days: Column | int | None,
    series: Ints,
    closed: str | None,
    date_format: str | None,
    levels: bool,
) -> Times:
    """Read two of `start`, `end` and `days`, or one of the first two. `levels` says that all columns are stocks."""
    given = {name: column for name, column in (("start", start), ("end", end)) if column is not None}
    dates = read_dates(given, date_format)
    if len(dates) == 2:
        if days is not None:
            raise CalendarizeError("start=, end= and days= say the same thing twice. Pass two of them.")
        return _both(dates[0], dates[1], series, closed, levels)
    (own,), is_end, (with_start, with_end) = dates, end is not None, CLOSED[closed or "both"]
    known = own.closing(with_end) if is_end else own.opening(with_start)
    invalid_rows = list(own.invalid_rows)
    if days is None:
        far = _alone(own, series, is_end, closed)
    else:
        length, invalid = _lengths(days, len(series))
        far = np.where((known == MISSING) | (length == 0), MISSING, known - length if is_end else known + length)
        beyond = ((far != MISSING) & ((far < EARLIEST) | (far > LATEST))).nonzero()[0]
        invalid_rows += [
            invalid,
            Problem(lambda case: f"days reaches to {show(far[beyond[case]])}. Correct it.", beyond),
        ]
    start_day, stop_day = (far, known) if is_end else (known, far)
    return Times(
        start_day,
        stop_day,
        invalid_rows,
        [] if days is not None or levels else [_overlong(series, start_day, stop_day)],
    )
