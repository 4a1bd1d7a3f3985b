"""Fiscal calendars: years of months, or of 52 or 53 weeks."""

from __future__ import annotations

import numbers
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from pdcal.calendars.days import MONTH_NAMES, WEEKDAY_NAMES, intervals, month_start, name_number, weekday_ending
from pdcal.core.arguments import one_of
from pdcal.core.arrays import Ints, expand, offsets
from pdcal.core.errors import CalendarizeError

Level: TypeAlias = Literal["year", "half", "quarter", "period", "week"]
Intervals: TypeAlias = "pd.IntervalIndex[pd.Interval[pd.Timestamp]]"


def whole_number(value: object) -> int | None:
    if isinstance(value, str) and value.strip().isdecimal():
        return int(value)
    is_whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    return int(float(value)) if is_whole else None  # type: ignore[arg-type]


def month_number(value: object) -> int | None:
    """1 to 12, from a number or an English name."""
    named = name_number(value, MONTH_NAMES)
    number = whole_number(value) if named is None else named + 1
    return number if number in range(1, 13) else None


def _counts(given: object, argument: str) -> tuple[int, ...]:
    """Read 4, (4, 5, 4) or "4-5-4"."""
    parts = re.split(r"\W+", given.strip()) if isinstance(given, str) else np.atleast_1d(given).tolist()  # type: ignore[call-overload]
    counts = tuple(whole_number(part) or 0 for part in parts)
    if not counts or min(counts) < 1:
        raise CalendarizeError(f"{argument}={given!r} must list whole numbers above 0, such as (4, 5, 4).")
    return counts


@dataclass(frozen=True)
class _Weeks:
    weekday: int
    nearest: bool
    lengths: tuple[int, ...]
    """The weeks in each period of a 52-week year."""
    extra_week_in: int
    quarters: tuple[int, ...]
    """The periods in each quarter."""


@dataclass(frozen=True, init=False, repr=False)
class FiscalCalendar:
    """A fiscal year of whole months. `weekly`, `nrf`, `iso` and `mmwr` make years of 52 or 53 weeks.

    Pass a calendar as ``calendar=`` to say what labels such as "FY24" mean, or pass its `years`, `quarters`,
    `periods` or `weeks` as a target.

    Parameters
    ----------
    year_end : str or int
        The month in which the year ends, such as "MAR" or 3.
    named_by : {"end", "start"}, default "end"
        Whether April 2023 to March 2024 is called 2024, or 2023 as in Japan.

    Examples
    --------
    >>> import pdcal
    >>> japan = pdcal.FiscalCalendar(year_end="MAR", named_by="start")
    >>> japan.years(2023).left.strftime("%Y-%m-%d").tolist()
    ['2023-04-01']
    """

    year_end: str
    named_by: str
    _weeks: _Weeks | None

    def __init__(self, year_end: str | int, named_by: Literal["end", "start"] = "end") -> None:
        month = month_number(year_end)
        if month is None:
            raise CalendarizeError(
                f"year_end={year_end!r} is not a month. Pass a name such as 'MAR', 1 to 12, or a column."
            )
        object.__setattr__(self, "year_end", MONTH_NAMES[month - 1][:3].upper())
        object.__setattr__(self, "named_by", one_of("named_by", named_by, ("end", "start")))
        object.__setattr__(self, "_weeks", None)

    @classmethod
    def weekly(
        cls,
        year_end: str | int,
        weekday: str | int = "SAT",
        rule: Literal["last", "nearest"] = "last",
        weeks: Sequence[int] | int | str = (4, 4, 5),
        extra_week_in: int | None = None,
        *,
        named_by: Literal["end", "start"] = "end",
        periods_per_quarter: Sequence[int] | None = None,
    ) -> FiscalCalendar:
        """Make a calendar whose years have 52 or 53 weeks.

        Parameters
        ----------
        year_end : str or int
            The month at whose end the year ends.
        weekday : str or int, default "SAT"
            The weekday on which every week ends. Monday is 0.
        rule : {"last", "nearest"}, default "last"
            End on the month's last such weekday, or on the one nearest its last day.
        weeks : sequence of int, default (4, 4, 5)
            The weeks in each period, repeated until they make 52: ``(4, 5, 4)``, ``4`` for thirteen periods of
            four weeks, or Costco's ``(12, 12, 12, 16)``.
        extra_week_in : int, optional
            The period, counted from 1, that takes a 53rd week. By default the last.
        named_by : {"end", "start"}, default "end"
            Whether a year bears the number of the calendar year in which it ends, or starts. A few days
            either side of New Year do not count.
        periods_per_quarter : four ints, optional
            By default the periods are divided evenly, and the fourth quarter takes a thirteenth.

        Examples
        --------
        >>> import pdcal
        >>> apple = pdcal.FiscalCalendar.weekly("SEP", "SAT", "last", weeks=(5, 4, 4), extra_week_in=3)
        >>> (apple.quarters(2023).length.days + 1).tolist()
        [98, 91, 91, 91]
        """
        calendar = cls(year_end, named_by)
        day = name_number(weekday, WEEKDAY_NAMES) if isinstance(weekday, str) else whole_number(weekday)
        if day is None or day not in range(7):
            raise CalendarizeError(f"weekday={weekday!r} is not known. Pass a name such as 'SAT', or 0 (Monday) to 6.")
        cycle = _counts(weeks, "weeks")
        lengths = cycle * (52 // sum(cycle))
        if sum(lengths) != 52 or len(lengths) < 4:
            raise CalendarizeError(
                f"weeks={weeks!r} does not repeat to make 52 weeks in four or more periods. "
                "Pass (4, 4, 5), (4, 5, 4), (5, 4, 4), 4 or (12, 12, 12, 16), for example."
            )
        count = len(lengths)
        extra = count if extra_week_in is None else whole_number(extra_week_in)
        if extra is None or not 1 <= extra <= count:
            raise CalendarizeError(f"extra_week_in={extra_week_in!r} must be a period's number, from 1 to {count}.")
        each, left_over = divmod(count, 4)
        even = [each, each, each, each + left_over]
        quarters = _counts(even if periods_per_quarter is None else periods_per_quarter, "periods_per_quarter")
        if len(quarters) != 4 or sum(quarters) != count:
            raise CalendarizeError(f"periods_per_quarter={periods_per_quarter!r} must be 4 numbers that make {count}.")
        nearest = one_of("rule", rule, ("last", "nearest")) == "nearest"
        object.__setattr__(calendar, "_weeks", _Weeks(day, nearest, lengths, extra, quarters))
        return calendar

    @classmethod
    def nrf(cls) -> FiscalCalendar:
        """The National Retail Federation's 4-5-4 calendar.

        A year ends on the Saturday nearest 31 January and is named by its start. Week 53 goes in period 12.

        Examples
        --------
        >>> FiscalCalendar.nrf().years(2023).right.strftime("%Y-%m-%d").tolist()
        ['2024-02-03']
        """
        return cls.weekly("JAN", "SAT", "nearest", (4, 5, 4), named_by="start")

    @classmethod
    def iso(cls) -> FiscalCalendar:
        """ISO 8601 weeks, from Monday to Sunday. The standard has no periods; these are 4-4-5.

        Examples
        --------
        >>> len(FiscalCalendar.iso().weeks(2015))
        53
        """
        return cls.weekly("DEC", "SUN", "nearest")

    @classmethod
    def mmwr(cls) -> FiscalCalendar:
        """The CDC's epidemiological weeks, from Sunday to Saturday. They have no periods; these are 4-4-5.

        Examples
        --------
        >>> len(FiscalCalendar.mmwr().weeks(2015))
        52
        """
        return cls.weekly("DEC", "SAT", "nearest")

    def years(self, first: int, last: int | None = None) -> Intervals:
        """The fiscal years from `first` to `last`, as intervals that include both their end days.

        Examples
        --------
        >>> FiscalCalendar("JUN").years(2023, 2024).left.strftime("%Y-%m-%d").tolist()
        ['2022-07-01', '2023-07-01']
        """
        return self._intervals("year", first, last)

    def quarters(self, first: int, last: int | None = None) -> Intervals:
        """The quarters of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> FiscalCalendar("JAN").quarters(2024).left.month.tolist()
        [2, 5, 8, 11]
        """
        return self._intervals("quarter", first, last)

    def periods(self, first: int, last: int | None = None) -> Intervals:
        """The periods (months, in a calendar of months) of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> (FiscalCalendar.nrf().periods(2024).length.days[:3] + 1).tolist()
        [28, 35, 28]
        """
        return self._intervals("period", first, last)

    def weeks(self, first: int, last: int | None = None) -> Intervals:
        """The weeks of the fiscal years from `first` to `last`.

        Examples
        --------
        >>> len(FiscalCalendar.nrf().weeks(2023, 2024))
        105
        """
        if self._weeks is None:
            raise CalendarizeError(f"{self!r} is made of months, and has no weeks. Use FiscalCalendar.weekly.")
        return self._intervals("week", first, last)

    def __repr__(self) -> str:
        own = self._weeks
        if own is None:
            return f"FiscalCalendar(year_end={self.year_end!r}, named_by={self.named_by!r})"
        weeks = own.lengths[:3] if own.lengths[:3] * 4 == own.lengths else own.lengths
        weekday = WEEKDAY_NAMES[own.weekday][:3].upper()
        rule = "nearest" if own.nearest else "last"
        return (
            f"FiscalCalendar.weekly(year_end={self.year_end!r}, weekday={weekday!r}, "
            f"rule={rule!r}, weeks={weeks}, extra_week_in={own.extra_week_in}, "
            f"named_by={self.named_by!r}, periods_per_quarter={own.quarters})"
        )

    @property
    def _lag(self) -> int:
        """What to add to a year's name to get the calendar year in which it ends."""
        return 1 if self.named_by == "start" and self.year_end != "DEC" else 0

    @property
    def _periods_per_year(self) -> int:
        return 12 if self._weeks is None else len(self._weeks.lengths)

    def _last_month(self, ending: Ints) -> Ints:
        """Here and below, `ending` names each fiscal year by the calendar year of its last month."""
        return (ending - 1970) * 12 + (name_number(self.year_end, MONTH_NAMES) or 0)

    def _year_stop(self, ending: Ints) -> Ints:
        month = self._last_month(ending)
        if self._weeks is None:
            return month_start(month + 1)
        return weekday_ending(month, self._weeks.weekday, self._weeks.nearest) + 1

    def _period_edges(self, level: Level) -> Ints:
        """After how many periods each part of the year ends."""
        if level == "period":
            return np.arange(self._periods_per_year + 1)
        quarter_edges = offsets(np.array((3, 3, 3, 3) if self._weeks is None else self._weeks.quarters))
        quarters_in_part = {"year": 4, "half": 2, "quarter": 1}[level]
        return quarter_edges[::quarters_in_part]

    def _count(self, level: Level, ending: Ints) -> Ints:
        """How many parts each year has."""
        if level != "week":
            return np.full_like(ending, len(self._period_edges(level)) - 1)
        if self._weeks is None:
            return np.zeros_like(ending)
        return (self._year_stop(ending) - self._year_stop(ending - 1)) // 7

    def _boundary(self, level: Level, ending: Ints, passed: Ints) -> Ints:
        """The day after so many parts of each year have passed."""
        start = self._year_stop(ending - 1)
        if level == "week":
            return start + 7 * passed
        periods = self._period_edges(level).take(passed, mode="clip")
        if self._weeks is None:
            return month_start(self._last_month(ending - 1) + 1 + periods)
        weeks = offsets(np.array(self._weeks.lengths))[periods]
        past_extra_week = (self._count("week", ending) == 53) & (periods >= self._weeks.extra_week_in)
        return start + 7 * np.where(past_extra_week, weeks + 1, weeks)

    def _intervals(self, level: Level, first: object, last: object) -> Intervals:
        low, high = whole_number(first), whole_number(first if last is None else last)
        if low is None or high is None or not 1000 <= low <= high <= 9000:
            raise CalendarizeError(f"first={first!r} and last={last!r} must be years in order, such as 2020 and 2024.")
        years = np.arange(low, high + 1) + self._lag
        year, passed = expand(np.zeros_like(years), self._count(level, years))
        return intervals(self._boundary(level, years[year], passed), self._boundary(level, years[year], passed + 1))
