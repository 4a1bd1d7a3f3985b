"""Targets: the periods that are wanted, numbered so that each series takes a run of them."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import Intervals, intervals, months_later
from pdcal.calendars.frequency import Frequency, find_frequency, read_frequency
from pdcal.calendars.periods import Panel, Times, listed_periods, require_whole
from pdcal.core.arrays import Bools, Ints
from pdcal.core.errors import CalendarizeError
from pdcal.core.kinds import Kind
from pdcal.core.ranges import Ranges

TargetLike: TypeAlias = "str | pd.offsets.BaseOffset | pd.Index[Any] | pd.Period | pd.Interval[Any] | list[Any]"


_MANY_PERIODS = 5_000


@dataclass(frozen=True)
class Regular:
    """Every period of a frequency that a series touches."""

    frequency: Frequency
    keeps_all = False

    def numbers(self, observed_range: Ranges) -> Ranges:
        return Ranges(
            observed_range.series,
            self.frequency.period_of(observed_range.start),
            self.frequency.period_of(observed_range.stop - 1) + 1,
        )

    def days(self, number: Ints) -> tuple[Ints, Ints]:
        if number.size > _MANY_PERIODS:
            least, most = int(number.min()), int(number.max())
            if most - least < number.size:  # a panel has the same few periods many times over
                first_days = self.frequency.first_day(np.arange(least, most + 2))
                place = number - least
                return first_days.take(place), first_days[1:].take(place)
        return self.frequency.first_day(number), self.frequency.first_day(number + 1)

    def labels(self, number: Ints) -> pd.Index[Any]:
        return self.frequency.labels(number)

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        return grid.nests_in(self.frequency)


class HalfYears(Regular):
    """pandas has no Periods for them, so they are labelled as Intervals."""

    def labels(self, number: Ints) -> pd.Index[Any]:
        return intervals(*self.days(number))


@dataclass(frozen=True)
class Listed:
    """Periods that the user listed. They may overlap or repeat, and every series gets them all."""

    index: pd.Index[Any]
    start: Ints
    stop: Ints
    keeps_all = True

    def numbers(self, observed_range: Ranges) -> Ranges:
        return Ranges(
            observed_range.series,
            np.zeros_like(observed_range.start),
            np.full_like(observed_range.stop, len(self.index)),
        )

    def days(self, number: Ints) -> tuple[Ints, Ints]:
        return self.start[number], self.stop[number]

    def labels(self, number: Ints) -> pd.Index[Any]:
        return self.index.take(number).rename("period")

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        if starts and not grid.has_boundary(self.start).all():
            return False
        return not stops or bool(grid.has_boundary(self.stop).all())


@dataclass(frozen=True)
class OwnPeriods(Listed):
    """One period for each series, such as its last twelve months. The list has each distinct period once."""

    name: str
    """Such as "LTM". The days of an accrual have none."""
    number: Ints
    """For each series, the place of its period, or -1 if it has none."""
    keeps_all = False

    def numbers(self, observed_range: Ranges) -> Ranges:
        number = self.number[observed_range.series]
        return Ranges(observed_range.series, np.maximum(number, 0), number + 1)

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        """Left to `series_that_fit`, so that one series' period does not decide another's grid."""
        return True

    def series_that_fit(self, grid: Frequency, kind: Kind) -> Bools:
        return np.append(kind.fits(Ranges(self.start, self.start, self.stop), grid), True)[self.number]


NO_PERIODS = Listed(pd.Index([]), *np.zeros((2, 0), dtype=np.int64))
"""For when the fitted models are wanted, and no sums of them."""

Target: TypeAlias = Regular | Listed


def for_series(target: Target, series: Ints) -> Target:
    """The target for some of a table's series, which are numbered in that order."""
    return replace(target, number=target.number[series]) if isinstance(target, OwnPeriods) else target


def read_target(target: object) -> Target:
    if not isinstance(target, pd.Index | pd.Series | pd.Period | pd.Interval | list | tuple):
        half = re.fullmatch(r"HYE?(-\w+)?", str(target).strip().upper())
        if half and (year := find_frequency("Y" + (half[1] or ""))):
            return HalfYears(Frequency("H" + year.name, True, 6, year.phase))
        cure = ", 'HY', 'LTM' or 'NTM', or list the periods in a PeriodIndex or an IntervalIndex"
        return Regular(read_frequency(target, "target", cure))
    listed = Listed(*listed_periods(target, "target"))
    if not len(listed.index):
        raise CalendarizeError("target lists no period. Pass at least one, or a frequency such as 'Y'.")
    return listed


def whole_days(dates: Any, argument: str) -> tuple[Ints, Ints]:
    """For one date or several: the first day of each, and the day after its last. A time of day is refused."""
    index = pd.Index(dates if pd.api.types.is_list_like(dates) else [dates], tupleize_cols=False)
    panel = Panel(np.arange(len(index)))
    found = panel.read_dates(index, "the date")
    if found.seconds is not None:
        panel.flag("time_of_day", (found.seconds > 0) & ~found.ends_a_day)
    return require_whole(Times(found.first, found.midnight(after=True), panel), argument)


def last_twelve_months(dates: object) -> Intervals:
    """The twelve months up to and including each date, as a target.

    Parameters
    ----------
    dates : date-like, Period, or several
        The last day of each window. A Period stands for its last day.

    Examples
    --------
    >>> import pandas as pd, pdcal
    >>> sales = pd.Series([120.0, 240.0], pd.period_range("2023", periods=2, freq="Y-MAR"))
    >>> sales.calendarize.to(pdcal.last_twelve_months(["2023-06-30", "2023-09-30"]), method="prorata").tolist()
    [150.0, 180.0]
    """
    _, stop = whole_days(dates, "dates")
    return intervals(months_later(stop, -12), stop)


def next_twelve_months(dates: object) -> Intervals:
    """The twelve months after each date, as a target.

    Parameters
    ----------
    dates : date-like, Period, or several
        The day before each window. A Period stands for its last day.

    Examples
    --------
    >>> import pdcal
    >>> pdcal.next_twelve_months("2024-06-30").right.strftime("%Y-%m-%d").tolist()
    ['2025-06-30']
    """
    _, start = whole_days(dates, "dates")
    return intervals(start, months_later(start, 12))
