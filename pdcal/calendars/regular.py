"""The spans that single dates imply, when they follow a frequency."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from pdcal.calendars.dates import Column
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
# By name, since older versions of pandas lack some.
_ENDS_THAT_RESAMPLE_STARTS = {
    "FY5253", "FY5253Quarter", "SemiMonthEnd", "HalfYearEnd", "BHalfYearEnd", "CustomBusinessMonthEnd",
    "LastWeekOfMonth",
}  # fmt: skip
_HALF_YEAR_ENDS = ("HalfYearEnd", "BHalfYearEnd")


def offset_of(column: Column) -> pd.offsets.BaseOffset | None:
    """An index's frequency. A change of time zone may leave it one that its dates no longer follow."""
    if not isinstance(column, pd.DatetimeIndex) or column.freq is None or column.freq.n == 0 or not len(column):
        return None
    return column.freq if column.freq.is_on_offset(column[0]) and column.freq.is_on_offset(column[-1]) else None


def _whole_days(offset: pd.offsets.BaseOffset) -> int:
    """The days in a frequency such as "7D" or "168h", or 0 if it is no whole number of them."""
    if isinstance(offset, _OFFSETS.Day):
        return abs(offset.n)
    if not isinstance(offset, _OFFSETS.Tick):
        return 0
    days, rest = divmod(abs(offset.nanos), 86_400 * 10**9)
    return 0 if rest else days


def resample_labels_by_start(offset: pd.offsets.BaseOffset) -> bool:
    """Whether dates of this frequency are read as last days, although `resample` gives them as first days."""
    weeks_in_hours = not isinstance(offset, _OFFSETS.Day) and _whole_days(offset) > 0 and _whole_days(offset) % 7 == 0
    return weeks_in_hours or type(offset).__name__ in _ENDS_THAT_RESAMPLE_STARTS


def days_beyond(index: pd.DatetimeIndex) -> tuple[int, int]:
    """The days from one step of the frequency before the earliest date, and to one step after the latest."""
    offset = index.freq
    assert offset is not None
    step = offset if offset.n > 0 else -offset
    if days := _whole_days(step):
        return days, days
    earliest, latest = index.min().tz_localize(None), index.max().tz_localize(None)
    return day_number(earliest) - day_number(earliest - step), day_number(latest + step) - day_number(latest)


def spans_of_offset(index: pd.DatetimeIndex, day: Ints, by_start: bool = False) -> tuple[Ints, Ints] | None:
    """The spans of an index that still has its frequency. `by_start` makes the dates first days, whatever it is."""
    offset = index.freq
    assert offset is not None
    if offset.n < 0:
        spans = spans_of_offset(index[::-1], day[::-1], by_start)
        if spans is None:
            return None
        start, stop = spans
        return start[::-1], stop[::-1]
    kind, two_ways = type(offset), resample_labels_by_start(offset)
    if by_start or (_whole_days(offset) and not two_ways) or isinstance(offset, _OFFSETS.SemiMonthBegin):
        return day, np.append(day[1:], day[-1] + days_beyond(index)[1])
    if kind in _MONTH_ENDS or kind.__name__ in _HALF_YEAR_ENDS:
        after = month_of(day) + 1
        return month_start(after - offset.n * _MONTH_ENDS.get(kind, 6)), month_start(after)
    if kind in _MONTH_BEGINS:
        month = month_of(day)
        return month_start(month), month_start(month + offset.n * _MONTH_BEGINS[kind])
    if isinstance(offset, _OFFSETS.BusinessDay) and offset.n == 1:
        return day, day + 1
    if two_ways or isinstance(offset, _OFFSETS.Week):
        return np.append(day[0] - days_beyond(index)[0], day[:-1]) + 1, day + 1
    return None


class Rhythm(NamedTuple):
    """What the regularity of a series' dates says of each date. `MISSING` where it says nothing."""

    before: Ints
    """The date one step earlier."""
    after: Ints
    start: Ints
    """The span that the date labels. Dates such as the 15th of each month have a step but label none."""
    stop: Ints


class SeriesDates:
    """Sorted, distinct dates of several series. What is found of a series is repeated for each of its dates."""

    def __init__(self, series: Ints, day: Ints, holes: bool) -> None:
        self.day, self.holes = day, holes
        self.month, self.weekday = month_of(day), weekday_of(day)
        self.is_first = changes(series)
        self._firsts = self.is_first.nonzero()[0]
        self._group = self.is_first.cumsum() - 1
        self.count = np.bincount(self._group)[self._group]

    def every(self, holds: Bools) -> Bools:
        return np.logical_and.reduceat(holds, self._firsts)[self._group]

    def least(self, values: Ints) -> Ints:
        return np.minimum.reduceat(values, self._firsts)[self._group]

    def total(self, holds: Bools) -> Ints:
        return np.add.reduceat(holds.astype(np.int64), self._firsts)[self._group]

    def all_equal(self, values: Ints) -> Bools:
        return self.every(values == values[self._firsts][self._group])

    def step(self, position: Ints) -> Ints:
        """The series' even step, or 0."""
        steps = np.where(self.is_first, 1 << 30, np.diff(position, prepend=0))
        least = self.least(steps)
        even = steps % np.maximum(least, 1) == 0 if self.holes else steps == least
        return np.where(self.every(even | self.is_first) & (self.count > 1), least, 0)

    def credible_step(self, position: Ints, usual: tuple[int, ...]) -> Ints:
        """Two dates are a rhythm only if their step is a usual one."""
        step = self.step(position)
        return np.where((self.count > 2) | np.isin(step, usual), step, 0)


class _Candidate(NamedTuple):
    """A kind of rhythm: the dates whose series follows it, and the `Rhythm` that it would give them."""

    fits: Bools
    before: Ints
    after: Ints | int
    start: Ints | int
    stop: Ints | int


def _by_months(dates: SeriesDates) -> list[_Candidate]:
    """Months' last days or working days, their first ones, and the same day of each month."""
    day, month, weekday = dates.day, dates.month, dates.weekday
    step = dates.credible_step(month, usual=(1, 3, 12))
    opening, closing = month_start(month), month_start(month + 1)
    earlier, later = month_start(month - step), month_start(month + step)
    on_workdays = dates.every(weekday < 5)

    is_last = day + 1 == closing
    is_last_friday = (weekday == 4) & (day + 3 >= closing)
    at_ends = dates.every(is_last) | (on_workdays & dates.every(is_last | is_last_friday))
    start = month_start(month + 1 - step)
    ends = _Candidate(
        (step > 0) & at_ends, before=start - 1, after=month_start(month + 1 + step) - 1, start=start, stop=closing
    )

    is_first_monday = (weekday == 0) & (day - 3 < opening)
    at_starts = dates.every((day == opening) | (on_workdays & is_first_monday))
    starts = _Candidate((step > 0) & at_starts, before=earlier, after=later, start=opening, stop=later)

    into_month = day - opening
    on_same_day = (step > 0) & (dates.count > 2) & dates.all_equal(into_month)
    same_day = _Candidate(
        on_same_day, before=earlier + into_month, after=later + into_month, start=MISSING, stop=MISSING
    )
    return [ends, starts, same_day]


def _by_years_of_weeks(dates: SeriesDates) -> _Candidate:
    """The ends of 52/53-week years: a month's last such weekday, or the one nearest its end."""
    day, weekday = dates.day, dates.weekday
    month = month_of(day + 10) - 1  # the month at whose end the year ends
    yearly = (dates.step(month) == 12) & dates.all_equal(weekday)
    fits_last = yearly & dates.every(day == weekday_ending(month, weekday, nearest=False))
    fits_nearest = yearly & dates.every(day == weekday_ending(month, weekday, nearest=True))

    before_by_last = weekday_ending(month - 12, weekday, nearest=False)
    before_by_nearest = weekday_ending(month - 12, weekday, nearest=True)
    before = np.where(fits_last, before_by_last, before_by_nearest)
    # Where both rules fit the dates, they may still disagree on the year before the first.
    before[fits_last & fits_nearest & dates.is_first & (before_by_last != before_by_nearest)] = MISSING
    if not dates.holes:
        before = np.where(dates.is_first, before, np.roll(day, 1))
    start = np.where(before == MISSING, MISSING, before + 1)
    return _Candidate(fits_last | fits_nearest, before=before, after=MISSING, start=start, stop=day + 1)


def _by_days(dates: SeriesDates) -> _Candidate:
    """Any even number of days. Only single days and whole weeks label spans, which they end."""
    day = dates.day
    step = dates.credible_step(day, usual=(1, 7))
    labels_span = (step == 1) | (step % 7 == 0)
    start = np.where(labels_span, day - step + 1, MISSING)
    stop = np.where(labels_span, day + 1, MISSING)
    return _Candidate(step > 0, before=day - step, after=day + step, start=start, stop=stop)


def find_rhythm(series: Ints, day: Ints, holes: bool = False) -> Rhythm:
    """Judge each series' sorted, distinct dates. With `holes`, a whole number of steps may be skipped."""
    dates = SeriesDates(series, day, holes)
    candidates = [*_by_months(dates), _by_years_of_weeks(dates), _by_days(dates)]
    fits = [candidate.fits for candidate in candidates]  # the first that fits is taken
    return Rhythm(
        before=np.select(fits, [candidate.before for candidate in candidates], MISSING),
        after=np.select(fits, [candidate.after for candidate in candidates], MISSING),
        start=np.select(fits, [candidate.start for candidate in candidates], MISSING),
        stop=np.select(fits, [candidate.stop for candidate in candidates], MISSING),
    )
