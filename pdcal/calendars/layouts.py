"""How each kind of fiscal year is cut into periods and weeks.

`ending` names each fiscal year by the calendar year in which it nominally ends. A stop is the day after a last day.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pdcal.calendars.counts import read_counts, whole_number
from pdcal.calendars.days import WEEKDAY_NAMES, name_number, weekday_of
from pdcal.calendars.year_end import YearEnd
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints, offsets
from pdcal.core.errors import CalendarizeError

_SATURDAY, _SUNDAY = 5, 6


def _week_stop_by(stop: Ints, weekday: int) -> Ints:
    """The latest stop, up to this one, of a week that ends on `weekday`."""
    return stop - (weekday_of(stop - 1) - weekday) % 7


@dataclass(frozen=True)
class Months:
    """Twelve months, each of which ends on the same day of the month as the year does."""

    end: YearEnd
    quarters = (3, 3, 3, 3)

    def year_stop(self, ending: Ints) -> Ints:
        return self.end.month_stop(ending)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        return self.end.month_stop(ending, passed)


@dataclass(frozen=True)
class BroadcastMonths:
    """Twelve months, each of which ends on its last Sunday."""

    end: YearEnd
    quarters = (3, 3, 3, 3)

    def year_stop(self, ending: Ints) -> Ints:
        return _week_stop_by(self.end.month_stop(ending), _SUNDAY)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        return _week_stop_by(self.end.month_stop(ending, passed), _SUNDAY)

    def week_count(self, ending: Ints) -> Ints:
        return (self.year_stop(ending) - self.year_stop(ending - 1)) // 7

    def week_stop(self, ending: Ints, passed: Ints) -> Ints:
        return self.year_stop(ending - 1) + 7 * passed


@dataclass(frozen=True)
class Weeks:
    """Periods of a set number of weeks. Under the rule "fixed", a year's outer weeks stretch or shrink to fit it."""

    end: YearEnd
    weekday: int | None
    """The day on which weeks end. None if they are counted from the first day of a fixed year."""
    rule: str
    lengths: tuple[int, ...]
    """The weeks in each period of a 52-week year."""
    extra_week_in: int
    quarters: tuple[int, ...]
    """The periods in each quarter."""

    def _origin(self, ending: Ints) -> Ints:
        """The day from which each year's weeks are counted."""
        first_day = self.end.month_stop(ending - 1)
        if self.weekday is None:
            return first_day
        return _week_stop_by(first_day if self.rule == "last" else first_day + 3, self.weekday)

    def year_stop(self, ending: Ints) -> Ints:
        return self.end.month_stop(ending) if self.rule == "fixed" else self._origin(ending + 1)

    def period_stop(self, ending: Ints, passed: Ints) -> Ints:
        weeks = offsets(np.array(self.lengths))[passed]
        past_extra_week = (self.week_count(ending) == 53) & (passed >= self.extra_week_in)
        return self.week_stop(ending, np.where(past_extra_week, weeks + 1, weeks))

    def week_count(self, ending: Ints) -> Ints:
        return (self._origin(ending + 1) - self._origin(ending)) // 7

    def week_stop(self, ending: Ints, passed: Ints) -> Ints:
        stop = np.where(passed == 0, self.year_stop(ending - 1), self._origin(ending) + 7 * passed)
        return np.where(passed == self.week_count(ending), self.year_stop(ending), stop)


def _read_weekday(weekday: object, rule: str) -> int | None:
    if weekday is None:
        return None if rule == "fixed" else _SATURDAY
    day = name_number(weekday, WEEKDAY_NAMES) if isinstance(weekday, str) else whole_number(weekday)
    if day not in range(7):
        raise CalendarizeError(f"weekday={weekday!r} is not known. Pass a name such as 'SAT', or 0 (Monday) to 6.")
    return day


def _read_lengths(weeks: object) -> tuple[int, ...]:
    cycle = read_counts(weeks, "weeks")
    lengths = cycle * (52 // sum(cycle))
    if sum(lengths) != 52 or len(lengths) < 4:
        raise CalendarizeError(
            f"weeks={weeks!r} does not repeat to make 52 weeks in four or more periods. "
            "Pass (4, 4, 5), (4, 5, 4), (5, 4, 4), 4 or (12, 12, 12, 16), for example."
        )
    return lengths


def _read_quarters(periods_per_quarter: object, count: int) -> tuple[int, ...]:
    each, left_over = divmod(count, 4)
    even = [each, each, each, each + left_over]
    quarters = read_counts(even if periods_per_quarter is None else periods_per_quarter, "periods_per_quarter")
    if len(quarters) != 4 or sum(quarters) != count:
        raise CalendarizeError(f"periods_per_quarter={periods_per_quarter!r} must be 4 numbers that make {count}.")
    return quarters


def read_weeks(
    end: YearEnd, weekday: object, rule: str, weeks: object, extra_week_in: object, periods_per_quarter: object
) -> Weeks:
    """Check the arguments of `FiscalCalendar.weekly`."""
    one_of("rule", rule, ("last", "nearest", "fixed"))
    day, lengths = _read_weekday(weekday, rule), _read_lengths(weeks)
    count = len(lengths)
    extra = count if extra_week_in is None else whole_number(extra_week_in)
    if extra is None or not 1 <= extra <= count:
        raise CalendarizeError(f"extra_week_in={extra_week_in!r} must be a period's number, from 1 to {count}.")
    if day is None and extra != count:
        raise CalendarizeError(
            f"extra_week_in={extra_week_in!r} places a 53rd week, but with rule='fixed' and no weekday a year has 52. "
            "Leave it out, or pass the weekday= on which weeks end."
        )
    return Weeks(end, day, rule, lengths, extra, _read_quarters(periods_per_quarter, count))
