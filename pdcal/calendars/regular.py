"""The spans that single dates imply, when they follow a frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.days import MISSING, day_number, month_of, month_start, weekday_ending, weekday_of
from pdcal.core.arrays import Bools, Ints, changes

_OFFSETS = pd.offsets
_MONTH_ENDS = {
    _OFFSETS.MonthEnd: 1, _OFFSETS.BMonthEnd: 1, _OFFSETS.CBMonthEnd: 1, _OFFSETS.QuarterEnd: 3,
    _OFFSETS.BQuarterEnd: 3, _OFFSETS.YearEnd: 12, _OFFSETS.BYearEnd: 12,
}  # fmt: skip
_MONTH_BEGINS = {
    _OFFSETS.MonthBegin: 1, _OFFSETS.BMonthBegin: 1, _OFFSETS.CBMonthBegin: 1, _OFFSETS.QuarterBegin: 3,
    _OFFSETS.BQuarterBegin: 3, _OFFSETS.YearBegin: 12, _OFFSETS.BYearBegin: 12,
}  # fmt: skip


def spans_of_offset(index: pd.DatetimeIndex, day: Ints) -> tuple[Ints, Ints] | None:
    """The spans of an index that still has its frequency, labelled as `resample` labels them."""
    offset = index.freq
    if offset is None or offset.n == 0 or not len(index):
        return None
    if offset.n < 0:
        spans = spans_of_offset(index[::-1], day[::-1])
        return None if spans is None else (spans[0][::-1], spans[1][::-1])
    kind = type(offset)
    if kind in _MONTH_ENDS:
        after = month_of(day) + 1
        return month_start(after - offset.n * _MONTH_ENDS[kind]), month_start(after)
    if kind in _MONTH_BEGINS:
        month = month_of(day)
        return month_start(month), month_start(month + offset.n * _MONTH_BEGINS[kind])
    if isinstance(offset, _OFFSETS.BusinessDay) and offset.n == 1:
        return day, day + 1
    naive = index.tz_localize(None)
    if isinstance(offset, _OFFSETS.Day | _OFFSETS.SemiMonthBegin):
        return day, np.append(day[1:], day_number(naive[-1] + offset))
    if isinstance(offset, _OFFSETS.Week | _OFFSETS.SemiMonthEnd | _OFFSETS.FY5253 | _OFFSETS.FY5253Quarter):
        return np.append(day_number(naive[0] - offset), day[:-1]) + 1, day + 1
    return None


class Rhythm(NamedTuple):
    """What the regularity of a series' dates says of each date. `MISSING` where it says nothing."""

    before: Ints
    """The date one step earlier."""
    after: Ints
    start: Ints
    """The span that the date labels. Dates such as the 15th of each month have a step but label none."""
    stop: Ints


def find_rhythm(series: Ints, day: Ints, holes: bool = False) -> Rhythm:
    """Judge each series' sorted, distinct dates. With `holes`, a whole number of steps may be skipped."""
    first = changes(series)
    at, group = first.nonzero()[0], first.cumsum() - 1
    count = np.bincount(group)[group]

    def every(holds: Bools) -> Bools:
        return np.logical_and.reduceat(holds, at)[group]

    def step_of(position: Ints) -> Ints:
        """The series' even step, or 0."""
        steps = np.where(first, 1 << 30, np.diff(position, prepend=0))
        least = np.minimum.reduceat(steps, at)[group]
        even = steps % np.maximum(least, 1) == 0 if holes else steps == least
        return np.where(every(even | first) & (count > 1), least, 0)

    month, weekday = month_of(day), weekday_of(day)
    opening, closing = month_start(month), month_start(month + 1)
    # Two dates are a rhythm only if their step is a usual one.
    months, days = step_of(month), step_of(day)
    months = np.where((count > 2) | np.isin(months, (1, 3, 12)), months, 0)
    days = np.where((count > 2) | np.isin(days, (1, 7)), days, 0)
    last_workday = (weekday == 4) & (day + 3 >= closing)
    first_workday = (weekday == 0) & (day - 3 < opening)
    ends = (months > 0) & (every(day + 1 == closing) | every((weekday < 5) & ((day + 1 == closing) | last_workday)))
    starts = (months > 0) & every((day == opening) | first_workday & every(weekday < 5))
    same_day = (months > 0) & (count > 2) & every(day - opening == (day - opening)[at][group])

    year_month = month_of(day + 10) - 1  # the month at whose end a 52/53-week year ends
    yearly = (step_of(year_month) == 12) & every(weekday == weekday[at][group])
    last, nearest = (yearly & every(day == weekday_ending(year_month, weekday, rule)) for rule in (False, True))
    by_last, by_nearest = (weekday_ending(year_month - 12, weekday, rule) for rule in (False, True))
    # Where both rules fit the dates, they may still disagree on the year before the first.
    year_before = np.where(last, np.where(nearest & first & (by_last != by_nearest), MISSING, by_last), by_nearest)
    year_before = np.where(first | holes, year_before, np.roll(day, 1))

    cases = [ends, starts, same_day, last | nearest, days > 0]
    earlier, later = month_start(month - months), month_start(month + months)
    before = [month_start(month + 1 - months) - 1, earlier, earlier + day - opening, year_before, day - days]
    after = [month_start(month + 1 + months) - 1, later, later + day - opening, MISSING, day + days]
    weekly = (days == 1) | (days % 7 == 0)
    year_start = np.where(year_before == MISSING, MISSING, year_before + 1)
    start = [before[0] + 1, opening, MISSING, year_start, np.where(weekly, day - days + 1, MISSING)]
    stop = [closing, later, MISSING, day + 1, np.where(weekly, day + 1, MISSING)]
    return Rhythm(*(np.select(cases, choices, MISSING) for choices in (before, after, start, stop)))  # type: ignore[type-var, arg-type]
