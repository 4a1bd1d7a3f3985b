"""Targets: the periods that are wanted, numbered so that each series takes a run of them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.dates import first_value
from pdcal.calendars.frequency import Frequency, read_frequency
from pdcal.calendars.times import holds_time, read_times, require_whole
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
                first_days, place = self.frequency.first_day(np.arange(least, most + 2)), number - least
                return first_days.take(place), first_days[1:].take(place)
        return self.frequency.first_day(number), self.frequency.first_day(number + 1)

    def labels(self, number: Ints) -> pd.Index[Any]:
        return self.frequency.labels(number)

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        return grid.nests_in(self.frequency)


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
    number: Ints
    """For each series, the place of its period, or -1 if it has none."""
    keeps_all = False

    def for_series(self, series: Ints) -> OwnPeriods:
        return replace(self, number=self.number[series])

    def numbers(self, observed_range: Ranges) -> Ranges:
        number = self.number[observed_range.series]
        return Ranges(observed_range.series, np.maximum(number, 0), number + 1)

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        """Left to `series_that_fit`, so that one series' period does not decide another's grid."""
        return True

    def series_that_fit(self, grid: Frequency, kind: Kind) -> Bools:
        return np.append(kind.fits(Ranges(self.start, self.start, self.stop), grid), True)[self.number]


class NoPeriods:
    """For when the fitted models are wanted, and no sums of them."""

    keeps_all = False

    def numbers(self, observed_range: Ranges) -> Ranges:
        return Ranges(observed_range.series, observed_range.start, observed_range.start)

    def days(self, number: Ints) -> tuple[Ints, Ints]:
        return number, number

    def labels(self, number: Ints) -> pd.Index[Any]:
        return pd.Index(number)

    def fits(self, grid: Frequency, starts: bool, stops: bool) -> bool:
        return True


Target: TypeAlias = Regular | Listed | NoPeriods


def for_series(target: Target, series: Ints) -> Target:
    """The target for some of a table's series, which are numbered in that order."""
    return target.for_series(series) if isinstance(target, OwnPeriods) else target


def read_target(target: object) -> Target:
    if isinstance(target, pd.Period | pd.Interval):
        target = [target]
    cure = ", 'LTM' or 'NTM', or list the periods in a PeriodIndex or an IntervalIndex, as calendar.quarters(2024) does"
    if not isinstance(target, pd.Index | pd.Series | list | tuple):
        return Regular(read_frequency(target, "target", cure))
    index = pd.Index(target, tupleize_cols=False)
    if not len(index):
        raise CalendarizeError("target lists no period. Pass at least one, or a frequency such as 'Y'.")
    sample = first_value(index)
    if not holds_time(index) or not (sample is None or isinstance(sample, pd.Period | pd.Interval)):
        raise CalendarizeError(
            f"target holds {index[0]!r}, which does not say which days are wanted. Pass a PeriodIndex or an "
            "IntervalIndex of dates. For single days, use pd.PeriodIndex(dates, freq='D')."
        )
    times = read_times(index, np.zeros(len(index), dtype=np.int64), "target")
    return Listed(index, *require_whole(times, "target"))
