"""Dates that are no plain days: placeholders are refused, and times of day are refused or moved to midnight."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace

import numpy as np

from pdcal.calendars.days import EARLIEST, LATEST, MISSING, show
from pdcal.calendars.row_dates import DAY_SECONDS, LAST_SECOND, NOON, Dates
from pdcal.core.arrays import Bools
from pdcal.core.problems import Each, Problem, Reason

_TIME_REFUSED = (
    "{argument} is {date} {clock}, but must be a whole day. Drop the time of day with .normalize(), after converting "
    "to the local time zone if the times are UTC."
)
_TIME_MOVED = (
    "{argument} is {date} {clock}, but spans are whole days, so times of day move to the nearest midnight. If they are "
    "UTC, convert them to the local zone with .tz_convert(). To choose the days yourself, drop the times with "
    ".normalize(), and say with closed= whether an end's day is included."
)


def _placeholders(dates: Dates, argument: str) -> Problem:
    rows = ((dates.first != MISSING) & ((dates.first < EARLIEST) | (dates.last > LATEST))).nonzero()[0]
    reason = Reason(
        "{argument} is {date}, which stands for no real date. Put in the true one, or drop the row.",
        argument=argument,
        date=Each(show, dates.last[rows]),
    )
    return Problem(reason, rows)


def _show_clock(seconds: float) -> str:
    return str(dt.timedelta(seconds=int(seconds)))


def _times_of_day(dates: Dates, timed: Bools, template: str, argument: str) -> Problem:
    assert dates.seconds is not None
    rows = timed.nonzero()[0]
    date, clock = Each(show, dates.first[rows]), Each(_show_clock, dates.seconds[rows])
    return Problem(Reason(template, argument=argument, date=date, clock=clock), rows)


def _has_time_of_day(dates: Dates) -> Bools:
    if dates.seconds is None:
        return np.zeros(len(dates.first), dtype=bool)
    return (dates.seconds > 0) & (dates.seconds < LAST_SECOND) & (dates.first != MISSING)


def at_nearest_midnight(dates: Dates, argument: str) -> Dates:
    """Move each time of day. Noon stays on its day, and a last moment such as 04:59:59 becomes the end of one."""
    if dates.seconds is None:
        return dates
    moved = _has_time_of_day(dates) & (dates.first == dates.last)
    if not moved.any():
        return dates
    is_last_moment = (dates.seconds % 1800 >= 1799) | (dates.seconds >= DAY_SECONDS - 60)
    days = moved * ((dates.seconds > NOON).astype(np.int64) - is_last_moment)
    warning = replace(_times_of_day(dates, moved, _TIME_MOVED, argument), action="changed")
    seconds = dates.seconds - days * DAY_SECONDS
    return Dates(dates.first + days, dates.last + days, seconds, dates.invalid_rows, [warning], moved)


def checked(dates: Dates, argument: str, any_time: bool) -> Dates:
    """Add placeholder dates and times of day to the invalid rows, and make all of those `MISSING`."""
    first, last = dates.first, dates.last
    problems = list(dates.invalid_rows)
    if len(first) and (first.min() < EARLIEST or last.max() > LATEST):
        problems.append(_placeholders(dates, argument))
    if dates.seconds is not None and not any_time:
        problems.append(_times_of_day(dates, _has_time_of_day(dates), _TIME_REFUSED, argument))
    if not problems:
        return dates
    invalid_rows = [problem for problem in problems if len(problem)]
    if invalid_rows:
        first, last = first.copy(), last.copy()
    for problem in invalid_rows:
        first[problem.rows] = last[problem.rows] = MISSING
    return Dates(first, last, dates.seconds, invalid_rows)
